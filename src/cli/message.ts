import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { quoted, StartupError } from '../base/errors.js';
import { MAX_TEXT_CHARS, ownerText } from '../operations/owner/owner-word.js';
import { isFolderName } from '../store/sessions/session-names.js';
import { postMessage } from '../work/owner-inbox.js';
import { ownGateway, postToAudit } from './owner.js';

// A running gateway looks five times a second.
const TAKEN_WITHIN_MS = 3000;

export async function message([session = '', ...words]: string[]): Promise<void> {
  const text = words.join(' ');
  if (!ownerText.safeParse(text).success) throw new StartupError(`TEXT must have 1 to ${MAX_TEXT_CHARS} characters.`);
  const { data } = await ownGateway();
  if (!isFolderName(session) || !existsSync(data.ticketsOf(session)))
    throw new StartupError(`There is no session ${quoted(session)} in ${data.root}.`);
  const path = postMessage(data.inbox, session, text);
  postToAudit(data, 'message', { session });
  const deadline = performance.now() + TAKEN_WITHIN_MS;
  while (existsSync(path) && performance.now() < deadline) await sleep(25);
  if (existsSync(`${path}.failed`))
    throw new StartupError('The gateway could not store the message. Its log says why.');
  console.log(
    existsSync(path)
      ? 'Kept. The gateway takes it when it next starts.'
      : "Sent. It comes with the model's next reply in that session.",
  );
}
