import type { Caller } from '../access/authenticator.js';
import { authorOf, sees } from '../access/scope.js';
import { GatewayError } from '../base/errors.js';
import type { HeldTerminal } from '../runners/terminal/client/held-terminal.js';
import { terminalEnded, terminalNotFound } from '../runners/terminal/terminal-errors.js';
import type { Terminal, Terminals } from '../runners/terminal/terminals.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import type { Requester } from './job.js';

export interface TerminalTarget {
  session: string;
  terminal?: string | undefined;
  generation?: number | undefined;
}

/** A caller, and where to look for its terminals. */
export interface TerminalUser extends Pick<Requester, 'caller' | 'inPerson'> {
  sessions: SessionStore;
  terminals: Terminals;
}

export function nameOf({ terminal }: { terminal?: string | undefined }): string {
  return terminal ?? 'main';
}

export function findTerminal(
  { caller, terminals }: TerminalUser,
  session: Session | undefined,
  name: string,
  generation?: number,
): Terminal | undefined {
  const terminal = session && terminals.find(session, name, generation);
  return terminal && sees(caller, terminal.folder.record) ? terminal : undefined;
}

export function getTerminal(user: TerminalUser, target: TerminalTarget): Terminal {
  const session = user.sessions.get(target.session);
  const terminal = findTerminal(user, session, nameOf(target), target.generation);
  if (!terminal) throw terminalNotFound(session.name, nameOf(target), target.generation);
  terminal.live?.touch();
  return terminal;
}

/** A terminal that the caller is about to type into. */
export function liveTerminal(user: TerminalUser, target: TerminalTarget): HeldTerminal {
  const { folder, live } = getTerminal(user, target);
  if (!live) throw terminalEnded(folder);
  if (!user.inPerson) requireShared(user.caller, live);
  requireKeyboard(user, live);
  return live;
}

export function requireKeyboard({ inPerson }: TerminalUser, live: HeldTerminal | undefined): void {
  if (!live?.takenOver || inPerson) return;
  throw new GatewayError(
    'terminal_taken_over',
    `The machine's owner has taken over terminal ${live.folder.name}`,
    'Nothing was sent. You can watch with /terminal/screen, whose NOTE says so until they hand it back, or work in another terminal.',
  );
}

/** For whatever ends all of a session's terminals. */
export function requireNoTakeOver({ inPerson, terminals }: TerminalUser, session: Session): void {
  const taken = inPerson ? undefined : terminals.liveIn(session).find(({ takenOver }) => takenOver);
  if (!taken) return;
  throw new GatewayError(
    'terminal_taken_over',
    `The machine's owner has taken over terminal ${taken.folder.name} of session ${session.name}`,
    'That session was left as it is. Try again once they hand the terminal back. /cancel stops a single ticket.',
  );
}

/** Keys that are confined differently share no terminal, though the freer one may watch and close it. */
export function requireShared(caller: Caller, { folder }: HeldTerminal): void {
  if (sees(caller, folder.record) && folder.record.sandbox === authorOf(caller).sandbox) return;
  throw new GatewayError(
    'terminal_in_use',
    `Terminal ${folder.name} of session ${folder.session.name} belongs to a key that is confined differently`,
    'Nothing was sent. Choose another name with terminal=.',
  );
}
