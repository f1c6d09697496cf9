import { readText } from '../../base/files.js';
import type { Settings } from '../../base/settings.js';
import { maskFor } from '../../output/configured-mask.js';
import type { DataFolder } from '../../store/data-folder.js';
import { describeDamage, orDamage } from '../../store/records.js';
import { testMessage } from './compose.js';
import { isProgram } from './is-program.js';
import { outboxPath, readOutbox } from './outbox-file.js';
import { send as sendTo } from './send.js';
import { type Receiver, receiversIn } from './sender.js';

export interface CheckParts {
  settings: Settings;
  env: NodeJS.ProcessEnv;
  cwd: string;
  data: DataFolder;
}

export interface NoticesCheck {
  state: 'ok' | 'off' | 'wrong';
  text: string;
}

export const NOTICES_OFF: NoticesCheck = {
  state: 'off',
  text: 'Notices are off. Set NOTIFY_URL or NOTIFY_COMMAND to hear when a model waits for you.',
};

/** For `shellgate doctor`, when there is no gateway to ask. It writes nothing, because the outbox is the gateway's. */
export async function checkNotices(parts: CheckParts, { send }: { send: boolean }): Promise<NoticesCheck> {
  const checks = await Promise.all(receiversIn(parts.settings).map((receiver) => check(receiver, parts, send)));
  if (checks.length === 0) return NOTICES_OFF;
  const state = checks.some((each) => each.state === 'wrong') ? 'wrong' : 'ok';
  return { state, text: checks.map(({ text }) => text).join(' ') };
}

async function check(receiver: Receiver, parts: CheckParts, send: boolean): Promise<NoticesCheck> {
  const { settings, data } = parts;
  const name = receiver === 'NOTIFY_URL' ? `NOTIFY_URL (${settings.NOTIFY_FORMAT})` : receiver;
  const wrong = (text: string): NoticesCheck => ({ state: 'wrong', text: `${name}: ${text}` });
  const program = receiver === 'NOTIFY_COMMAND' && settings.NOTIFY_COMMAND;
  if (program && !isProgram(program))
    return wrong(`${program} is missing or not executable. Put it back, run chmod +x on it, or change the setting.`);

  if (send) {
    const senderParts = { ...parts, mask: maskFor(settings) };
    const refusal = await sendTo(receiver, testMessage(baseUrl(parts)), senderParts, new AbortController().signal);
    if (refusal) return wrong(`the test notice failed. ${refusal.reason}`);
  }
  const outbox = orDamage(() => readOutbox(outboxPath(data.notices, receiver)));
  if (outbox instanceof Error) return wrong(describeDamage(outbox));
  const failure = outbox.failing ? outbox.failures[0] : undefined;
  const failed = failure && `last notice failed at ${new Date(failure.at).toISOString()}. ${failure.reason}`;
  const pending = outbox.pending.length > 0 ? ` Still to be sent: ${outbox.pending.length}.` : '';
  if (failed && !send) return wrong(`the ${failed}${pending} Once that is mended, send a test from the console.`);
  const text = `${name} ${send ? 'took a test notice' : 'is set'}.${failed ? ` The gateway's ${failed}` : ''}${pending}`;
  return { state: 'ok', text };
}

function baseUrl({ settings, data }: CheckParts): string {
  // With PORT=0, only the note that a gateway left knows the port.
  const port = settings.PORT || (/:(\d+)$/m.exec(readText(data.address) ?? '')?.[1] ?? 0);
  return settings.FQDN ?? `http://localhost:${port}`;
}
