import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ExampleStep, Examples } from '../../runners/terminal/profile-files.js';
import type { Reply, ScratchSession } from './scratch-gateway.js';

// Enough for a JVM or .NET to start on a busy machine.
const WAIT_SECONDS = 60;
const SCREEN_LINES = 12;

export interface Outcome {
  result: 'ok' | 'failed' | 'skipped';
  detail: string;
}

/** Runs the steps in one terminal, in order, and stops at the first that fails, since the later ones build on it. */
export async function runExamples(session: ScratchSession, profile: string, examples: Examples): Promise<Outcome> {
  try {
    const obstacle = await open(session, profile, examples);
    if (obstacle) return obstacle;
    const { steps } = examples;
    for (const [index, step] of steps.entries()) {
      const problem = await runStep(session, step);
      if (!problem) continue;
      const { screen = '' } = await session.call('/terminal/screen');
      const what = [step.action, step.cmd && JSON.stringify(step.cmd)].filter(Boolean).join(' ');
      const shown = screen.split('\n').slice(-SCREEN_LINES);
      return {
        result: 'failed',
        detail: [`example ${index + 1}: ${what}`, problem, ...shown.map((line) => `| ${line}`)].join('\n'),
      };
    }
    return { result: 'ok', detail: `${steps.length} example${steps.length === 1 ? '' : 's'}` };
  } finally {
    await session.call('/session/stop');
  }
}

async function open(
  { call, folder }: ScratchSession,
  profile: string,
  { needs, files, setup, args }: Examples,
): Promise<Outcome | undefined> {
  const shell = (cmd: string) => call('/shell', { cmd, cwd: folder, wait: WAIT_SECONDS });
  if (needs && (await shell(needs.check)).exit_code !== 0)
    return { result: 'skipped', detail: `it needs ${needs.what}` };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const prepared = setup === undefined ? undefined : await shell(setup);
  if (prepared && prepared.exit_code !== 0)
    return { result: 'failed', detail: `its setup failed: ${prepared.error?.message ?? prepared.output?.trim()}` };
  const { error } = await call('/terminal/open', { profile, args, cwd: folder, wait: WAIT_SECONDS });
  return error && { result: error.code === 'program_not_found' ? 'skipped' : 'failed', detail: error.message };
}

/** Gives what went wrong, if anything did. */
async function runStep({ call }: ScratchSession, step: ExampleStep): Promise<string | undefined> {
  const { cmd, action, asks, answer } = step;
  let reply = await call('/terminal/run', { cmd, action, wait: WAIT_SECONDS });
  if (asks && !reply.error) {
    if (reply.state !== asks) return `expected the state ${asks}, got ${reply.state ?? reply.status}`;
    await call('/terminal/send', { text: answer, keys: 'enter', wait: 0 });
    reply = await call('/callback', { ticket: reply.ticket, wait: WAIT_SECONDS });
  }
  return compare(step, reply);
}

function compare({ output, matches, exit_code, cwd }: ExampleStep, reply: Reply): string | undefined {
  if (reply.error) return reply.error.message;
  if (reply.status !== 'done') return `expected it to end, but it is ${reply.state ?? reply.status}`;
  const got = JSON.stringify(reply.output);
  if (output !== undefined && reply.output !== output) return `expected ${JSON.stringify(output)}, got ${got}`;
  if (matches && !matches.test(reply.output ?? '')) return `expected a match of ${matches}, got ${got}`;
  if (exit_code !== undefined && reply.exit_code !== exit_code)
    return `expected exit code ${exit_code}, got ${reply.exit_code}`;
  if (cwd && !cwd.test(reply.cwd ?? '')) return `expected a directory that matches ${cwd}, got ${reply.cwd}`;
  return undefined;
}
