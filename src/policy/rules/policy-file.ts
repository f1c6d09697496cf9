import { readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { decodeTextFile } from '../../base/text-files.js';
import { oneLine } from '../decisions.js';
import { type Action, type Policy, PolicyError, PRESETS } from '../policy.js';
import { commandMatcher } from './match-command.js';
import { pathMatcher } from './match-path.js';
import { type Field, PolicySource } from './policy-source.js';
import type { Rule } from './rule.js';
import { ruledPolicy } from './ruled-policy.js';

// Room for some thousands of rules. The parser holds up every request while it works.
const MAX_BYTES = 256 * 1024;

const ACTIONS = ['allow', 'ask', 'deny'] as const;
const VERDICTS: Record<Action, string> = { allow: 'allows', ask: 'asks before', deny: 'forbids' };

export async function readPolicyFile(path: string): Promise<Policy> {
  const name = basename(path);
  const source = new PolicySource(path, await readText(path));
  const fields = source.object(source.root, ['extends', 'default', 'rules', 'raw_input', 'write_files']);
  return ruledPolicy({
    name,
    extends: fields.extends ? source.choice(fields.extends, PRESETS) : 'guard',
    default: fields.default ? source.choice(fields.default, ACTIONS) : 'allow',
    rules: fields.rules ? source.list(fields.rules, 'a rule').map((rule) => readRule(source, rule, name)) : [],
    rawInput: fields.raw_input && source.choice(fields.raw_input, [true, false]),
    writeFiles: fields.write_files && source.choice(fields.write_files, [true, false]),
  });
}

async function readText(path: string): Promise<string> {
  const unreadable = ({ code }: NodeJS.ErrnoException): never => {
    throw new PolicyError(`${path}: the file cannot be read (${code}).`);
  };
  const stats = await stat(path).catch(unreadable);
  if (!stats.isFile()) throw new PolicyError(`${path}: this is not a regular file. A policy is a JSON or YAML file.`);
  if (stats.size > MAX_BYTES) throw new PolicyError(`${path}: the file is over the limit of ${MAX_BYTES / 1024} KiB.`);
  return decodeTextFile(await readFile(path).catch(unreadable));
}

function readRule(source: PolicySource, rule: Field, fileName: string): Rule {
  const { action, command, args, writes, reason } = source.object(rule, [
    'action',
    'command',
    'args',
    'writes',
    'reason',
  ]);
  if (!action) return source.fail(rule, `a rule needs an action: one of ${ACTIONS.join(', ')}`);
  const verdict = source.choice(action, ACTIONS);
  const decision = (subject: string) => ({
    decision: verdict,
    rule: `${fileName}:${rule.line}`,
    reason: oneLine(reason ? source.text(reason) : `the policy ${VERDICTS[verdict]} ${subject}`, 500),
  });

  if (writes) {
    if (command || args) source.fail(writes, 'a rule has either command and args, or writes. Make it two rules');
    const globs = patterns(source, writes, pathProblem);
    return { decision: decision(`writing to ${globs.join(', ')}`), matchWrite: pathMatcher(globs) };
  }
  if (!command) return source.fail(rule, 'this rule has nothing to match. Give it command ("*" for any) or writes');
  const names = patterns(source, command, nameProblem).map((each) => basename(each));
  const words = args && source.list(args, 'an argument').length > 0 ? patterns(source, args, argumentProblem) : [];
  return {
    decision: decision([names.join(', '), ...words].join(' ')),
    matchCommand: commandMatcher(verdict, names, words),
  };
}

function patterns(source: PolicySource, field: Field, problemOf: (text: string) => string | undefined): string[] {
  const items = source.words(field);
  if (items.length === 0) source.fail(field, `${field.name} is an empty list, which matches nothing`);
  return items.map((item) => {
    const text = source.text(item);
    const problem = text.length > 1000 ? 'is over 1000 characters' : problemOf(text);
    return problem ? source.fail(item, `"${oneLine(text)}" ${problem}`) : text;
  });
}

// Each of these would make a rule that looks right and never matches, or matches far more than it says.

function nameProblem(name: string): string | undefined {
  if (/\s|,/.test(name.replace(/\{[^{}\s]*\}/g, '')))
    return 'is not one name. Put arguments in args, and several names in a list';
  if (name.startsWith('!')) return 'cannot be negated. Put a rule for the exception first';
  return name.includes('/') && /[*?[{]|\/$/.test(name) ? 'has a folder, but only names are matched' : undefined;
}

function argumentProblem(word: string): string | undefined {
  return /\s/.test(word) ? 'is not one argument. List each by itself, and write ? for a space within one' : undefined;
}

function pathProblem(glob: string): string | undefined {
  if (glob.startsWith('!')) return 'cannot be negated. Put a rule for the exception first';
  return /^\$|^~[^/]|^\.\/?$|(?:^|\/)\.\.(?:\/|$)/.test(glob) ? 'cannot be resolved. Start it with / or ~/' : undefined;
}
