import { createHash, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createServer as createSecureServer } from 'node:https';
import { describe, expect, test } from 'vitest';
import {
  auditEntries,
  cli,
  inSession,
  sandboxedKey,
  sharedSandboxGateway,
  startSandboxGateway,
} from '../support/access.js';
import { makeCertificate } from '../support/certificate.js';
import { serveOutside } from '../support/registry.js';
import { lacks } from '../support/tools.js';

const SERVER = `node -e 'require("http").createServer((_, r) => r.end("inside\\n")).listen(3000, () => console.log("up"))'`;

describe.skipIf(lacks('bubblewrap'))('a sandbox with a list of hosts', () => {
  const gateway = sharedSandboxGateway();
  const keyFor = (allow_net, own = gateway) => sandboxedKey(own, { walls: { allow_net } });
  const lines = (key) => auditEntries(gateway).filter((line) => line.key === key.name && line.operation === 'connect');

  /** Starts a command whose connection has to wait, and gives the tickets of both. */
  async function waiting(key, cmd) {
    const { ticket } = await key.shell(cmd, { wait: 0 });
    await expect.poll(async () => (await key.ticket(ticket, { wait: 0 })).note).toContain('waits for the owner');
    return [ticket, /as ticket (\d+)/.exec((await key.ticket(ticket, { wait: 0 })).note)[1]];
  }

  test("curl and Node's fetch reach a listed host, by HTTP and HTTPS, and nothing reaches it round the proxy", async () => {
    const { key: privateKey, cert } = makeCertificate();
    const [plain, secure] = [
      await serveOutside(),
      await serveOutside(undefined, undefined, createSecureServer({ key: privateKey, cert })),
    ];
    const key = keyFor(['127.0.0.2']);
    writeFileSync(key.path('cert'), cert);
    const script = `for (const url of process.argv.slice(1)) process.stdout.write(await (await fetch(url)).text())`;
    const both = `${plain.url} https://${secure.at}`;
    const cmd = `curl -sS --cacert cert ${both}; NODE_EXTRA_CA_CERTS=cert node --input-type=module -e '${script}' ${both}`;
    expect((await key.shell(cmd)).output).toBe('reached\n'.repeat(4));
    expect((await key.shell(`curl -s --noproxy '*' ${plain.url}`)).exit_code).toBe(7);
    expect(lines(key)).toMatchObject([plain, secure].map(({ at }) => ({ destination: at, decision: 'allow' })));
  });

  test('a large download arrives whole, by every way out, also for a slow reader', async () => {
    const bytes = randomBytes(20_000_000);
    const { url, at } = await serveOutside((request, response) =>
      request.resume().on('end', () => response.end(bytes)),
    );
    const ways = ['', '--proxytunnel', "--noproxy '*'", '--data sent'].map(
      (way) => `curl -sS ${way} ${url} | { sleep 0.1; sha256sum; }`,
    );
    const key = keyFor([at, '127.0.0.2:1']);
    expect((await key.shell(ways.join(';'))).output).toBe(
      `${createHash('sha256').update(bytes).digest('hex')}  -\n`.repeat(4),
    );
    expect((await key.shell('curl -s 127.0.0.2:1 --noproxy ""')).output).toContain('is allowed, but did not answer');
  });

  test('a refusal is named in the note of the very ticket that met it, and audited', async () => {
    const outside = await serveOutside();
    const key = keyFor(['127.0.0.2:1']);
    await key.shell(`mkfifo go; read <go; curl -s ${outside.url}; curl -s https://unlisted.invalid`, { wait: 0 });
    await key.shell('until [ -p go ]; do sleep 0.05; done; echo >go; sleep 600', { background: true, wait: 0 });
    const { note, output } = await key.ticket(1, { wait: 60 });
    expect(note).toContain(`may not reach ${outside.at}: it is not on this key's list`);
    expect(note).toContain('may not reach unlisted.invalid:443');
    expect(output).toContain(`may not reach ${outside.at}`);
    expect((await key.call('/cancel', { ticket: 2 })).note ?? '').not.toContain('may not reach');
    expect(outside.requests).toEqual([]);
    expect(lines(key)).toMatchObject([{ destination: outside.at, decision: 'deny', ticket: 1 }, { decision: 'deny' }]);
  });

  test('a name that leads to loopback is refused unless that address is listed too', async () => {
    const { port } = await serveOutside(undefined, '127.0.0.1');
    const cmd = `curl -s localhost:${port}`;
    expect((await keyFor([`localhost:${port}`]).shell(cmd)).note).toContain(
      'a local or private address that is not listed itself',
    );
    expect((await keyFor(['*']).shell(`curl -s --noproxy '' localhost:${port}`)).note).toContain('not listed itself');
    expect((await keyFor(['localhost', '127.0.0.1']).shell(cmd)).output).toBe('reached\n');
    expect((await keyFor([`127.0.0.1:${port}`]).shell(cmd)).output).toBe('reached\n');
  });

  test('many refused hosts make a short note', async () => {
    const { note } = await keyFor(['a.invalid']).shell('for n in {1..30}; do curl -s h$n.invalid; done >/dev/null');
    expect(note.match(/may not reach/g)).toHaveLength(8);
    expect(note).toContain('More hosts were refused');
  });

  test('with ask, once is for the command that waited, a denial stands for it, and for good lasts until it is ended', async () => {
    const { url, at, requests } = await serveOutside();
    const key = keyFor(['ask']);
    const twice = `curl -sf ${url}; curl -sf ${url}`;
    const decided = async (verb, ...flags) => {
      const [ticket, question] = await waiting(key, twice);
      expect((await cli(gateway, verb, key.session, question, ...flags)).stdout).toContain(at);
      return key.ticket(ticket, { wait: 60 });
    };
    expect((await decided('deny')).note).toContain(`may not reach ${at}: the owner denied it`);
    expect(requests).toEqual([]);
    expect(await decided('approve')).toMatchObject({ output: 'reached\nreached\n', note: null });
    await decided('approve', '--always');
    expect((await inSession(key).shell(twice)).exit_code).toBe(0);
    const [, id] = new RegExp(`^(\\w+) +${key.name} +for good`, 'm').exec(
      (await cli(gateway, 'allowance', 'list')).stdout,
    );
    await cli(gateway, 'allowance', 'end', id);
    expect((await decided('deny')).exit_code).toBe(22);
  });

  test('a request that gave up is not sent late, and the next command gets the approval', async () => {
    const { url, requests } = await serveOutside();
    const key = keyFor(['ask']);
    const [ticket, question] = await waiting(key, `curl -s ${url}/first`);
    await key.call('/cancel', { ticket });
    await cli(gateway, 'approve', key.session, question);
    await key.ticket(question, { wait: 60 });
    expect((await key.shell(`curl -s ${url}/second`)).output).toBe('reached\n');
    expect(requests).toEqual(['/second']);
  });

  test('a GET that is sent again while its connection waits does not run twice', async () => {
    const key = keyFor(['ask']);
    const send = () => key.json('/shell', { session: key.session, cmd: 'curl -s waits.invalid', wait: 0 });
    await send();
    await expect.poll(async () => (await key.ticket(2, { wait: 0 })).status).toBe('awaiting_approval');
    expect(await send()).toMatchObject({ ticket: 1, cached: true });
  });

  test("the machine's own upstream proxy is used, for listed hosts only", async () => {
    const upstream = await serveOutside((request, response) => response.end(`through for ${request.url}\n`));
    upstream.server.on('connect', ({ url }, socket) =>
      socket.end(`HTTP/1.1 200 OK\r\n\r\nHTTP/1.0 200 OK\r\n\r\ntunnel to ${url}\n`),
    );
    const own = await startSandboxGateway({ http_proxy: upstream.url, https_proxy: upstream.url });
    const { output } = await keyFor(['far.invalid'], own).shell(
      'curl -s far.invalid/a; curl -sp far.invalid:81; curl -sf other.invalid',
    );
    expect(output).toBe('through for http://far.invalid/a\ntunnel to far.invalid:81\n');
    expect(upstream.requests).toHaveLength(1);
  });

  test("a terminal reaches a command's server, also after a kill of the gateway, and the proxy comes back", async () => {
    const own = await startSandboxGateway();
    const { url } = await serveOutside();
    const [key, plain] = [keyFor(['127.0.0.2'], own), sandboxedKey(own)];
    const fromTerminal = async (each, terminal) =>
      (await each.call('/terminal/run', { terminal, cmd: 'curl -s localhost:3000' })).output;

    for (const each of [key, plain]) await each.shell(SERVER, { background: true, until: 'up' });
    expect(await fromTerminal(plain, 'before')).toBe('inside\n');
    const { ticket } = await key.shell(`until [ -e go ] && curl -sf ${url}; do sleep 0.1; done`, { wait: 0 });
    await own.restart('SIGKILL');
    writeFileSync(key.path('go'), '');
    expect((await key.ticket(ticket, { wait: 60 })).output).toBe('reached\n');
    expect([await fromTerminal(key), await fromTerminal(plain)]).toEqual(['inside\n', 'inside\n']);
    expect((await sandboxedKey(own).shell('curl -s localhost:3000')).exit_code).toBe(7);
  });
});
