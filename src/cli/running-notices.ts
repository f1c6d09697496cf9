import type { NoticesView, ReceiverView, TestResult } from '../operations/console/notice-views.js';
import { checkNotices, NOTICES_OFF, type NoticesCheck } from '../work/notices/check-notices.js';
import { isProgram } from '../work/notices/is-program.js';
import { receiversIn } from '../work/notices/sender.js';
import { type GatewayAccess, postToConsole } from './console-call.js';
import { changedSettings } from './env-changes.js';
import { findAddress } from './find-gateway.js';
import type { OwnGateway } from './owner.js';
import { restartAdvice } from './restart-advice.js';

/** What the running gateway does about notices, which need not be what `.env` says. With none running, what one would do. */
export async function runningNotices(gateway: OwnGateway, { send }: { send: boolean }): Promise<NoticesCheck> {
  const { settings, data } = gateway;
  const address = await findAddress(settings);
  if (!address) {
    const { state, text } = await checkNotices({ ...gateway, env: process.env }, { send });
    return { state, text: state === 'ok' ? `${text} No gateway is running, so none are sent now.` : text };
  }
  const access = { address, key: settings.HASH };
  const tests = send ? await ask<{ results: TestResult[] }>(access, 'notice_test') : { results: [] };
  const view = await ask<NoticesView>(access, 'notices');
  if (!tests || !view)
    return wrong(`The running gateway does not say whether it sends notices. ${await restartAdvice(gateway)}`);

  const checks = view.receivers.map((receiver) => describe(receiver, view.format, tests.results));
  const names = view.receivers.map(({ name }) => name);
  const program = names.includes('NOTIFY_COMMAND') && settings.NOTIFY_COMMAND;
  if (program && !isProgram(program)) checks.push(wrong(`${program} is missing or not executable.`));
  const changed = (await changedSettings(data)).filter((name) => name.startsWith('NOTIFY_'));
  const stale = new Set([...receiversIn(settings).filter((name) => !names.includes(name)), ...changed]);
  if (stale.size > 0) {
    const does = names.length === 0 ? 'sends no notices: it ' : '';
    const advice = await restartAdvice(gateway);
    checks.unshift(wrong(`The running gateway ${does}started without the present ${[...stale].join(', ')}. ${advice}`));
  }
  if (checks.length === 0) return NOTICES_OFF;
  const state = checks.some((each) => each.state === 'wrong') ? 'wrong' : 'ok';
  return { state, text: checks.map(({ text }) => text).join(' ') };
}

function describe(receiver: ReceiverView, format: string, tests: TestResult[]): NoticesCheck {
  const name = receiver.name === 'NOTIFY_URL' ? `NOTIFY_URL (${format})` : receiver.name;
  const test = tests.find((each) => each.name === receiver.name);
  const pending = receiver.pending > 0 ? ` Still to be sent: ${receiver.pending}.` : '';
  if (test?.problem) return wrong(`${name}: the test notice failed. ${test.problem}${pending}`);
  const failure = receiver.failing ? receiver.failures[0] : undefined;
  if (failure && !test)
    return wrong(
      `${name}: the last notice failed at ${new Date(failure.at).toISOString()}. ${failure.reason}${pending} Once that is mended, run \`shellgate doctor --notify\`.`,
    );
  return { state: 'ok', text: `The running gateway ${test ? 'sent a test notice' : 'sends'} to ${name}.${pending}` };
}

async function ask<Reply>(access: GatewayAccess, operation: string): Promise<Reply | undefined> {
  try {
    const response = await postToConsole(access, operation);
    const reply = (await response.json()) as Reply;
    return response.ok ? reply : undefined;
  } catch {
    return undefined;
  }
}

function wrong(text: string): NoticesCheck {
  return { state: 'wrong', text };
}
