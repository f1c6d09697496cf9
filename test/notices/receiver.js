import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { ASKS_ABOUT_TOUCH, inSession, makeKey, writePolicy } from '../support/access.js';

export const TOKEN = 'hook-token-0123456789abcdef';

/** A webhook on loopback. Set `answer` to a status, to a status and headers, or to `hang`. */
export async function startReceiver(answer = 200) {
  const receiver = { answer, posts: [] };
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString();
    const json = request.headers['content-type'] === 'application/json' ? JSON.parse(body) : undefined;
    receiver.posts.push({ path: request.url, headers: request.headers, body, json, at: performance.now() });
    // Many servers repeat the path in an error.
    if (receiver.answer !== 'hang') response.writeHead(...[receiver.answer].flat()).end(`POST ${request.url}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(receiver, {
    url: `http://127.0.0.1:${server.address().port}/${TOKEN}`,
    /** Waits for the post with this number, counted from 1. */
    async post(number) {
      await expect.poll(() => receiver.posts.length).toBeGreaterThanOrEqual(number);
      return receiver.posts[number - 1];
    },
  });
}

export function writeProgram(folder, script) {
  const path = join(folder, 'notify');
  writeFileSync(path, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return path;
}

/** A key whose `touch` awaits approval. */
export function askerIn(gateway, session) {
  const key = inSession(makeKey(gateway, { policy: writePolicy(gateway.folder, ASKS_ABOUT_TOUCH) }), session);
  return Object.assign(key, { ask: (cmd = 'touch file', more) => key.shell(cmd, { wait: 0, ...more }) });
}
