import { equal, ok } from 'node:assert/strict';
import { request } from './measure.js';

const CLIENT = { name: 'bench', version: '1' };
export const PROTOCOLS = ['2025-11-25', '2026-07-28'];

/**
 * Greets a gateway and lists its tools, as a client does. Gives a server whose `run` calls the tool `shell`. The SDK's
 * client would take more of the processor than the gateway does.
 */
export async function connectMcp(gateway, protocol) {
  const hasHandshake = protocol < '2026';
  const envelope = !hasHandshake && {
    'io.modelcontextprotocol/protocolVersion': protocol,
    'io.modelcontextprotocol/clientInfo': CLIENT,
    'io.modelcontextprotocol/clientCapabilities': {},
  };
  let id = 0;
  const send = async (method, params = {}) => {
    const headers = {
      authorization: `Bearer ${gateway.env.HASH}`,
      accept: 'application/json, text/event-stream',
      'content-type': 'application/json',
      'mcp-protocol-version': protocol,
      ...(envelope && { 'mcp-method': method, ...(params.name && { 'mcp-name': params.name }) }),
    };
    const _meta = { ...envelope, progressToken: ++id };
    const body = JSON.stringify({ jsonrpc: '2.0', id, method, params: { ...params, _meta } });
    const reply = await request(`${gateway.url}/mcp`, { headers, body });
    // An event stream has the result last, after any progress.
    return JSON.parse(reply.match(/(?<=^data: ).+/gm)?.at(-1) ?? reply).result;
  };

  if (hasHandshake) await send('initialize', { protocolVersion: protocol, capabilities: {}, clientInfo: CLIENT });
  ok((await send('tools/list')).tools.length > 0);
  const run = async (cmd, session, expected, more) => {
    const { structuredContent } = await send('tools/call', { name: 'shell', arguments: { session, cmd, ...more } });
    equal(structuredContent.exit_code, 0);
    equal(structuredContent.output, expected);
  };
  return { gateway, run };
}
