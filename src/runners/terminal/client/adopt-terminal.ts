import type { Logger } from 'pino';
import type { Places } from '../../../hosts/places.js';
import { orDamage } from '../../../store/records.js';
import type { Session } from '../../../store/sessions/session.js';
import type { Listed } from '../protocol/calls.js';
import type { TicketName } from '../protocol/events.js';
import { TerminalFolder } from '../store/terminal-folder.js';
import { HeldTerminal } from './held-terminal.js';
import type { HolderClient } from './holder-client.js';

export interface Adopter {
  findSession(name: string): Session | undefined;
  hasKey(id: string): boolean;
  /** Gets each command that is still running. */
  onRunning(live: HeldTerminal, ticket: TicketName): void;
}

interface Parts extends Adopter {
  places: Places;
  logger: Logger;
  add(live: HeldTerminal): void;
}

/** Takes up a terminal that an earlier gateway opened. It is closed if its files, its key or its host have gone since. */
export async function adoptTerminal(parts: Parts, client: HolderClient, listed: Listed): Promise<void> {
  const { id, name } = listed;
  const log = (err: unknown) =>
    parts.logger.error({ err, session: listed.session, terminal: name }, 'a terminal could not be picked up');
  const session = parts.findSession(listed.session);
  const folder = session && orDamage(() => TerminalFolder.find(session, name, listed.generation));
  if (!(folder instanceof TerminalFolder) || folder.record.started_at !== listed.startedAt) {
    // Without its record, nobody could be allowed to see or stop it. It has to end before its paths are used again.
    await client.channel.call('close', { id, reason: 'closed' }).catch(log);
    return;
  }
  const { host: hostName, key_id } = folder.record;
  const host = await parts.places.named(hostName).catch(() => undefined);
  const live = new HeldTerminal(client, id, folder, host);
  live.note(listed.status);
  live.takenOver = listed.takenOver;
  live.lastEnded = listed.lastEnded;
  parts.add(live);
  try {
    for (const ticket of listed.running) parts.onRunning(live, ticket);
  } catch (error) {
    log(error);
  }
  // A host whose record is damaged has not been removed.
  const saved = hostName === null ? undefined : orDamage(() => parts.places.list.find(hostName));
  const hostRemoved = !(saved instanceof Error) && saved?.id !== listed.hostId;
  const keyEnded = key_id !== undefined && !parts.hasKey(key_id);
  if (keyEnded || (hostName !== null && hostRemoved)) live.close('closed').catch(log);
}
