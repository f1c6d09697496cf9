import { PassThrough } from 'node:stream';
import { type CallToolResult, SERVER_INFO_META_KEY } from '@modelcontextprotocol/server';
import type { FastifyReply } from 'fastify';
import type { PlainCall } from './plain-call.js';
import { reportProgress, serverInfo } from './server.js';

// Keeps a proxy from closing a stream that is silent.
const KEEP_ALIVE_MS = 15_000;
const STREAM_HEADERS = { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' };

/** Answers a plain call with the messages that the SDK would send. A stream is made only for a call that takes a while. */
export async function sendResult(
  reply: FastifyReply,
  { id, progressToken, modern }: PlainCall,
  pending: Promise<CallToolResult>,
): Promise<FastifyReply> {
  let stream: PassThrough | undefined;
  const write = (text: string) => {
    if (!stream) {
      stream = new PassThrough();
      reply.headers(STREAM_HEADERS).send(stream);
    }
    stream.write(text);
  };
  const stopProgress = reportProgress(progressToken, (message) => write(event({ jsonrpc: '2.0', ...message })));
  // The modern protocol answers in plain JSON unless there is progress to tell.
  const keepAlive = setInterval(() => (stream || !modern) && write(': keepalive\n\n'), KEEP_ALIVE_MS);
  try {
    const stamp = modern && { resultType: 'complete', _meta: { [SERVER_INFO_META_KEY]: serverInfo() } };
    const message = { result: { ...(await pending), ...stamp }, jsonrpc: '2.0', id };
    if (stream) stream.write(event(message));
    // As bytes, to which Fastify adds no charset.
    else if (modern) reply.type('application/json').send(Buffer.from(JSON.stringify(message)));
    else reply.headers(STREAM_HEADERS).send(event(message));
  } finally {
    stopProgress();
    clearInterval(keepAlive);
    stream?.end();
  }
  return reply;
}

function event(message: object): string {
  return `event: message\ndata: ${JSON.stringify(message)}\n\n`;
}
