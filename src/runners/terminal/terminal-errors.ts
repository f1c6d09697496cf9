import { GatewayError } from '../../base/errors.js';
import type { EndReason, TerminalFiles } from './store/terminal-files.js';

const HOW: Record<EndReason | 'lost', string> = {
  exit: 'has exited',
  closed: 'was closed',
  idle: 'was closed because it was idle',
  output_limit: 'was closed for writing more than MAX_OUTPUT_BYTES',
  lost: 'was lost when the process that held it ended',
};

/** `closing` is the reason of a terminal whose end is under way. */
export function describeEnd({ name, record: { ending, host } }: TerminalFiles, closing?: EndReason | 'lost'): string {
  const code = ending?.reason === 'exit' ? `, with exit code ${ending.exit_code}` : '';
  const cause = host && ending?.exit_code === 255 ? `, which is what a lost connection to ${host} gives` : '';
  return `Terminal ${name} ${HOW[ending?.reason ?? closing ?? 'lost']}${code}${code && cause}`;
}

export function howToReopen({ record }: TerminalFiles): string {
  return `/terminal/open starts ${record.ending ? 'a shell, or another cmd,' : 'the same program again'} under this name.`;
}

export function terminalEnded(folder: TerminalFiles, closing?: EndReason | 'lost'): GatewayError {
  return new GatewayError(
    'terminal_ended',
    describeEnd(folder, closing),
    `Nothing was sent. /terminal/screen and /terminal/read still show it. ${howToReopen(folder)}`,
  );
}

export function terminalNotFound(session: string, name: string, generation?: number): GatewayError {
  return new GatewayError(
    'terminal_not_found',
    `${generation ? `Generation ${generation} of terminal` : 'Terminal'} ${name} does not exist in session ${session}`,
    generation
      ? 'Leave out generation to read the latest, whose reply has its number.'
      : '/terminal/open starts one, and /terminals lists them. Without `terminal`, the name is main.',
  );
}

export function terminalInUse(session: string, name: string): GatewayError {
  return new GatewayError(
    'terminal_in_use',
    `Terminal ${name} of session ${session} is open already, with another program`,
    'Nothing was started. Choose another name with terminal=, or end this one with /terminal/close first.',
  );
}
