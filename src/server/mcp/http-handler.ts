import { createMcpHandler } from '@modelcontextprotocol/server';
import { defaultSession } from '../../access/patterns.js';
import type { Arrival } from '../../operations/operation.js';
import { callTool } from './call-tool.js';
import { type Backend, createMcpServer } from './server.js';
import { listTools } from './tools.js';

// Below the 30 s or 60 s after which clients give up.
const WAIT_SECONDS = 25;

/** What the HTTP door knows of a request whose key it has checked. */
export interface Exchange extends Pick<Arrival, 'services' | 'caller' | 'door' | 'address' | 'unseen' | 'onRelease'> {
  session: string | undefined;
}

/** Serves MCP without state, so a restart of the gateway breaks no client. */
export function createHttpHandler() {
  const handler = createMcpHandler(({ authInfo }) => createMcpServer(authInfo?.extra?.backend as Backend));
  return {
    close: () => handler.close(),
    fetch(request: Request, { session, ...exchange }: Exchange, parsedBody: unknown): Promise<Response> {
      const backend: Backend = {
        listTools: async () => listTools(),
        callTool: (name, args) =>
          callTool(
            name,
            args,
            {
              ...exchange,
              retriedSilently: false,
              linkParameters: {},
              notes: [],
              defaultWait: WAIT_SECONDS,
              usesTools: true,
            },
            session ?? defaultSession(exchange.caller.key),
          ),
      };
      // The SDK hands this to the factory as it is.
      const authInfo = { token: '', clientId: exchange.caller.kind, scopes: [], extra: { backend } };
      return handler.fetch(request, { authInfo, parsedBody });
    },
  };
}
