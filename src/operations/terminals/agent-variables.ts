import { requireControl } from '../../access/scope.js';
import { invalidParameter } from '../../base/errors.js';
import { readText } from '../../base/files.js';
import { GATEWAY_PORT } from '../../hosts/sandbox/listeners.js';
import { terminalInUse } from '../../runners/terminal/terminal-errors.js';
import type { Variables } from '../../runners/variables.js';
import type { Context } from '../operation.js';

type Starter = Context<'sessions' | 'terminals' | 'places' | 'agentKeys' | 'baseUrl' | 'data'>;

/** Calls `open` with the variables by which an agent in that terminal finds the gateway, and with a key of its own. */
export async function withAgentKey<Opened>(
  context: Starter,
  { session: name, terminal, host }: { session: string; terminal: string; host: string | undefined },
  open: (variables: Variables) => Promise<Opened>,
): Promise<Opened> {
  const { sessions, terminals, places, agentKeys, caller } = context;
  const session = sessions.get(name);
  if (terminals.find(session, terminal)?.live) throw terminalInUse(name, terminal);
  // The agent could stop and delete all of it.
  requireControl(caller, session);
  const SHELLGATE_URL = addressFrom(context, (await places.resolve(caller.key, session, host)).host.name);
  const SHELLGATE_KEY = agentKeys.make(caller.key, session, terminal);
  return open({ SHELLGATE_URL, SHELLGATE_KEY, SHELLGATE_SESSION: session.name }).catch((error) => {
    agentKeys.withdraw(SHELLGATE_KEY);
    throw error;
  });
}

function addressFrom({ caller, baseUrl, data }: Starter, host: string | null): string {
  const sandbox = caller.key?.sandbox;
  if (host !== null) return baseUrl();
  if (!sandbox || sandbox.network) return readText(data.address)?.trim() ?? baseUrl();
  if (sandbox.allow_net) return `http://localhost:${GATEWAY_PORT}`;
  throw invalidParameter(
    'agent',
    "This key's sandbox has no network, so an agent in it could reach neither the gateway nor a model. It needs a key with --allow-net.",
  );
}
