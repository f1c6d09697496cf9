import { type CallToolResult, Server, type Tool } from '@modelcontextprotocol/server';
import { packageVersion } from '../../base/version.js';
import { INSTRUCTIONS } from './instructions.js';

// Clients that restart their timeout on progress get some well within it.
const PROGRESS_MS = 1000;

/** Where the tools are: in this process, or in the gateway that `shellgate mcp` has joined. */
export interface Backend {
  listTools(): Promise<Tool[]>;
  callTool(name: string, args: Record<string, unknown>, signal: AbortSignal): Promise<CallToolResult>;
}

/** The SDK's low-level server, since arguments are checked by the operations, whose errors say how to mend them. */
export function createMcpServer(backend: Backend): Server {
  const server = new Server(
    { name: 'shellgate', version: packageVersion() },
    { capabilities: { tools: {} }, instructions: INSTRUCTIONS },
  );
  server.setRequestHandler('tools/list', async () => ({ tools: await backend.listTools() }));
  server.setRequestHandler('tools/call', async ({ params }, { mcpReq }) => {
    const progressToken = mcpReq._meta?.progressToken;
    let progress = 0;
    const report = () => {
      if (progressToken === undefined) return;
      progress += PROGRESS_MS / 1000;
      const params = { progressToken, progress, message: `Still at work after ${progress} s` };
      // A client that has gone is told nothing more.
      mcpReq.notify({ method: 'notifications/progress', params }).catch(() => {});
    };
    const timer = setInterval(report, PROGRESS_MS);
    try {
      return await backend.callTool(params.name, params.arguments ?? {}, mcpReq.signal);
    } finally {
      clearInterval(timer);
    }
  });
  return server;
}
