import { spawnSync } from 'node:child_process';
import { findProgram } from '../find-program.js';
import { type Finding, ok, wrong } from './finding.js';

export function checkPrograms(): Finding[] {
  return [
    checkVersion('Node', process.versions.node, [20, 0], 'Get it from https://nodejs.org.'),
    checkVersion('bash', versionOf('bash'), [3, 2], 'Install it, as with `sudo apt install bash`, and put it on PATH.'),
    checkVersion('git', versionOf('git'), [2, 0], 'Install it, as with `sudo apt install git`, and put it on PATH.'),
  ];
}

function checkVersion(name: string, version: string | undefined, least: [number, number], fix: string): Finding {
  if (!version) return wrong(name, `It is not installed, or does not run. ${fix}`);
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (major > least[0] || (major === least[0] && minor >= least[1])) return ok(name, version);
  return wrong(name, `It is ${version}, and ${least.join('.')} or later is needed. ${fix}`);
}

function versionOf(name: string): string | undefined {
  const program = findProgram(name);
  const result = program ? spawnSync(program, ['--version'], { encoding: 'utf8', timeout: 10_000 }) : undefined;
  return result?.status === 0 ? /\d+(\.\d+)+/.exec(result.stdout)?.[0] : undefined;
}
