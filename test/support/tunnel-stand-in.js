// Acts as cloudflared, tailscale or ngrok on loopback: it takes their arguments, prints what they print, and proxies.
// The first argument names the program. TUNNEL_LAB is a folder, in which it notes its port under its public name.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';

const [program, ...args] = process.argv.slice(2);
const lab = process.env.TUNNEL_LAB;
const run = readdirSync(lab).filter((name) => name.startsWith('run-')).length + 1;
writeFileSync(join(lab, `run-${run}`), JSON.stringify({ pid: process.pid, program, args, env: process.env }));

const { usage, host, output, stream } = {
  cloudflared: {
    usage: /^tunnel --no-autoupdate --url http:\/\/127\.0\.0\.1:(\d+)$/,
    host: `some-random-words-${run}.trycloudflare.com`,
    stream: process.stderr,
    output: (url) => [
      '2026-01-01T00:00:00Z INF Requesting new quick Tunnel on trycloudflare.com...',
      '2026-01-01T00:00:01Z INF |  Your quick Tunnel has been created! Visit it at (it may take some time to be reachable):  |',
      `2026-01-01T00:00:01Z INF |  ${url}    |`,
      '2026-01-01T00:00:02Z INF Registered tunnel connection connIndex=0 protocol=quic',
    ],
  },
  tailscale: {
    usage: /^funnel (\d+)$/,
    host: 'laptop.tail1234.ts.net',
    stream: process.stdout,
    output: (url) => ['Available on the internet:', '', `${url}/`, `|-- proxy http://127.0.0.1:${args[1]}`],
  },
  ngrok: {
    usage: /^http 127\.0\.0\.1:(\d+) --log=stdout --log-format=logfmt --inspect=false( --url \S+)?$/,
    host: args.includes('--url') ? new URL(args.at(-1)).host : 'a1b2.ngrok-free.app',
    stream: process.stdout,
    output: (url) => [`t=2026-01-01 lvl=info msg="started tunnel" obj=tunnels addr=http://${args[1]} url=${url}`],
  },
}[program];

const port = usage.exec(args.join(' '))?.[1];
if (!port || existsSync(join(lab, 'offline'))) {
  console.error(port ? 'failed to request quick Tunnel: Post "https://api.trycloudflare.com/tunnel"' : 'Wrong usage');
  process.exit(1);
}
const server = createServer((incoming, response) => {
  if (existsSync(join(lab, `stalled-${run}`))) return response.writeHead(530).end();
  const callers = [incoming.headers['x-forwarded-for'] ?? [], '203.0.113.7'].flat().join(', ');
  const headers = { ...incoming.headers, host, 'x-forwarded-for': callers, 'x-forwarded-proto': 'https' };
  const options = { host: '127.0.0.1', port, path: incoming.url, method: incoming.method, headers, agent: false };
  const passed = request(options, (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
  passed.on('error', () => response.destroy());
  incoming.pipe(passed);
  if (incoming.url.includes('logged')) stream.write(`ERR Request failed dest=https://${host}${incoming.url}\n`);
}).listen(0, '127.0.0.1', () => {
  writeFileSync(join(lab, host), String(server.address().port));
  stream.write(`${output(`https://${host}`).join('\n')}\n`);
});
