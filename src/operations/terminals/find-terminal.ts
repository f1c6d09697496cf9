import { authorOf, sees } from '../../access/scope.js';
import { GatewayError } from '../../base/errors.js';
import type { LiveTerminal } from '../../runners/terminal/live-terminal.js';
import { terminalEnded, terminalNotFound } from '../../runners/terminal/terminal-errors.js';
import type { Terminal } from '../../runners/terminal/terminals.js';
import type { Session } from '../../store/sessions/session.js';
import { type Call, inPerson } from '../operation.js';
import { nameOf } from './terminal-parameters.js';

export interface Target {
  session: string;
  terminal?: string | undefined;
  generation?: number | undefined;
}

export function findTerminal(
  call: Call,
  session: Session | undefined,
  name: string,
  generation?: number,
): Terminal | undefined {
  const terminal = session && call.services.terminals.find(session, name, generation);
  return terminal && sees(call, terminal.folder.record) ? terminal : undefined;
}

export function getTerminal(call: Call, input: Target): Terminal {
  const session = call.services.sessions.get(input.session);
  const terminal = findTerminal(call, session, nameOf(input), input.generation);
  if (!terminal) throw terminalNotFound(session.name, nameOf(input), input.generation);
  terminal.live?.touch();
  return terminal;
}

/** A terminal that the caller is about to type into. */
export function liveTerminal(call: Call, input: Target): LiveTerminal {
  const { folder, live } = getTerminal(call, input);
  if (!live) throw terminalEnded(folder);
  if (!inPerson(call)) requireShared(call, live);
  requireKeyboard(call, live);
  return live;
}

export function requireKeyboard(call: Call, live: LiveTerminal | undefined): void {
  if (!live?.takenOver || inPerson(call)) return;
  throw new GatewayError(
    'terminal_taken_over',
    `The machine's owner has taken over terminal ${live.folder.name}`,
    'Nothing was sent. You can watch with /terminal/screen, whose NOTE says so until they hand it back, or work in another terminal.',
  );
}

/** Keys that are confined differently share no terminal, though the freer one may watch and close it. */
export function requireShared(call: Call, { folder }: LiveTerminal): void {
  if (sees(call, folder.record) && folder.record.sandbox === authorOf(call).sandbox) return;
  throw new GatewayError(
    'terminal_in_use',
    `Terminal ${folder.name} of session ${folder.session.name} belongs to a key that is confined differently`,
    'Nothing was sent. Choose another name with terminal=.',
  );
}
