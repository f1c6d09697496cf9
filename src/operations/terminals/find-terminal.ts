import { GatewayError } from '../../errors.js';
import type { Session } from '../../sessions/session.js';
import type { LiveTerminal } from '../../terminal/live-terminal.js';
import { terminalEnded, terminalNotFound } from '../../terminal/terminal-errors.js';
import type { Terminal } from '../../terminal/terminals.js';
import type { Call } from '../operation.js';
import { authorOf, sees } from '../scope.js';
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
  requireShared(call, live);
  return live;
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
