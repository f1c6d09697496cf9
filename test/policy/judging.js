// The commands in this folder are only ever judged. None is given to a shell.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Policies } from '../../src/policy/policies.ts';
import { scratch } from '../support/fixtures.js';

export const WHERE = { cwd: '/home/ada/project', home: '/home/ada' };

export const preset = (name) => new Policies().get(name);

export function policyFile(content, name = 'team.yaml') {
  const path = join(scratch(), name);
  writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return path;
}

export const policyOf = (content, name) => new Policies().get(policyFile(content, name));

export const decide = async (policy, command, where) => (await policy.judge(command, { ...WHERE, ...where })).decision;

/** Commands with ` ¦ ` or a line break between them. `⏎` is a line break inside one, and `§` a dollar before a brace. */
export const commands = ({ raw: [text] }) =>
  text
    .trim()
    .split(/\s*\n\s*| ¦ /)
    .map((each) => each.replaceAll('⏎', '\n').replaceAll('§', '$').replaceAll('´', '`'));
