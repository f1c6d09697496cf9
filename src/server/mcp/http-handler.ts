import { createMcpHandler } from '@modelcontextprotocol/server';
import { defaultSession } from '../../access/patterns.js';
import type { Request } from '../../operations/operation.js';
import type { ToolParts } from './call-tool.js';
import { callTool } from './call-tool.js';
import { type Backend, createMcpServer } from './server.js';
import { listTools } from './tools.js';

// Below the 30 s or 60 s after which clients give up.
const WAIT_SECONDS = 25;

/** Serves MCP without state, so a restart of the gateway breaks no client. */
export function createHttpHandler(parts: ToolParts) {
  const handler = createMcpHandler(({ authInfo }) => createMcpServer(authInfo?.extra?.backend as Backend));
  return {
    close: () => handler.close(),
    fetch(
      message: globalThis.Request,
      request: Request,
      session: string | undefined,
      parsedBody: unknown,
    ): Promise<Response> {
      const defaults = { defaultWait: WAIT_SECONDS, usesTools: true } as const;
      const backend: Backend = {
        listTools: async () => listTools(),
        callTool: (name, args) =>
          callTool(
            parts,
            name,
            args,
            { ...request, ...defaults, notes: [] },
            session ?? defaultSession(request.caller.key),
          ),
      };
      // The SDK hands this to the factory as it is.
      const authInfo = { token: '', clientId: request.caller.kind, scopes: [], extra: { backend } };
      return handler.fetch(message, { authInfo, parsedBody });
    },
  };
}
