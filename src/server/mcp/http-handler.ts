import type { ServerResponse } from 'node:http';
import { createMcpHandler } from '@modelcontextprotocol/server';
import type { FastifyReply } from 'fastify';
import { defaultSession, ownSession } from '../../access/patterns.js';
import { parseJson } from '../../base/files.js';
import { merged } from '../../base/merged.js';
import type { Request } from '../../operations/operation.js';
import type { TransportParts } from '../http/identify.js';
import { callTool } from './call-tool.js';
import { callV2Tool } from './call-v2-tool.js';
import { readPlainCall } from './plain-call.js';
import { readClient } from './read-client.js';
import { sendResult } from './send-result.js';
import { type Backend, createMcpServer } from './server.js';
import { listTools } from './tools.js';
import { listV2Tools } from './v2-tools.js';

// Below the 30 s or 60 s after which clients give up.
const WAIT_SECONDS = 25;

/** Serves MCP without state, so a restart of the gateway breaks no client. */
export function createHttpHandler(parts: TransportParts) {
  const sdk = createMcpHandler(({ authInfo }) => createMcpServer(authInfo?.extra?.backend as Backend));
  return {
    close: () => sdk.close(),
    async answer(reply: FastifyReply, source: Request, session: string | undefined): Promise<FastifyReply> {
      const { method, headers, body } = reply.request;
      const bytes = method === 'POST' && Buffer.isBuffer(body) ? body : undefined;
      const parsedBody = parseJson(bytes?.toString());
      const unseen = () => reply.raw.destroyed;
      const { v2 = false, caller } = source;
      const hasOwnSession = v2 || (caller.kind === 'key' && caller.byToken);
      const own = session ?? (hasOwnSession ? ownSession : defaultSession)(caller.key);
      const known = merged(source, {
        unseen,
        defaultWait: WAIT_SECONDS,
        usesTools: true as const,
        defaultSession: own,
        client: readClient(parsedBody, caller, own),
        answered: v2 ? delivery(reply.raw) : undefined,
      });
      const call = (name: string, args: Record<string, unknown>) =>
        (v2 ? callV2Tool : callTool)(parts, name, args, merged(known, { notes: [] }));
      // The SDK makes a server, a web request and a stream for each message, which costs as much as a short command.
      const plain = readPlainCall(headers, parsedBody);
      if (plain) return sendResult(reply, plain, call(plain.name, plain.args));

      const backend: Backend = { v2, listTools: async () => (v2 ? listV2Tools() : listTools()), callTool: call };
      // The SDK hands this to the factory as it is.
      const authInfo = { token: '', clientId: caller.kind, scopes: [], extra: { backend } };
      // A body that is not JSON is left to the SDK, which answers as the protocol says.
      const message = webRequest(`${parts.baseUrl()}/mcp`, reply, parsedBody === undefined ? bytes : undefined);
      const response = await sdk.fetch(message, { authInfo, parsedBody });
      response.headers.delete('cache-control');
      return reply.send(response);
    },
  };
}

/** Tells, when the response has closed, whether all of it was sent. */
function delivery(response: ServerResponse): Promise<boolean> {
  if (response.destroyed) return Promise.resolve(false);
  return new Promise((resolve) => response.once('close', () => resolve(response.writableFinished)));
}

function webRequest(url: string, { request, raw }: FastifyReply, body: Buffer | undefined): globalThis.Request {
  const headers = Object.entries(request.headers).flatMap(([name, value]) =>
    typeof value === 'string' && name !== 'authorization' ? [[name, value] as [string, string]] : [],
  );
  const hangUp = new AbortController();
  if (raw.destroyed) hangUp.abort();
  else raw.once('close', () => hangUp.abort());
  const method = request.method === 'TRACE' ? 'GET' : request.method;
  return new globalThis.Request(url, { method, headers, signal: hangUp.signal, ...(body && { body }) });
}
