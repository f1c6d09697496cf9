import { equal } from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLI, launch } from '../test/support/gateway-process.js';
import { alternate, megabytes, percentile, request, timed } from './measure.js';
import { withGateway } from './servers.js';

const BYTES = 500e6;
const ROUNDS = 5;
const SERVER = `
  const chunk = Buffer.alloc(1e6);
  require('node:http').createServer((_, response) => {
    response.setHeader('content-length', ${BYTES});
    require('node:stream').Readable.from(Array(${BYTES} / chunk.length).fill(chunk)).pipe(response);
  }).listen(0, '127.0.0.2', function () { console.log('port', this.address().port); });`;

export default async function proxy(report) {
  const server = launch([process.execPath, '-e', SERVER]);
  try {
    const [, port] = await server.printed(/port (\d+)\n/);
    await withGateway(({ gateway }) => measure(report, gateway, port));
  } finally {
    await server.stop();
  }
}

async function measure(report, gateway, port) {
  const directory = join(gateway.folder, 'app');
  mkdirSync(directory);
  await gateway.start();
  const flags = ['--sandbox', directory, '--protect', '--allow-net', '127.0.0.2'];
  const adding = launch([process.execPath, CLI, 'key', 'add', 'bot', ...flags], {
    cwd: gateway.folder,
    env: gateway.env,
  });
  await adding.closed;
  const key = adding.stdout.trim();
  let ids = 0;
  const shell = async (session, cmd, hash = gateway.env.HASH) =>
    JSON.parse(await request(gateway.link('/shell', { session, cmd, hash, id: ++ids, format: 'json' }))).output;
  const rate = async (options, hash) => {
    const cmd = `curl -s ${options} -o /dev/null -w '%{size_download} %{speed_download}' http://127.0.0.2:${port}`;
    const [size, speed] = (await shell('download', cmd, hash)).split(' ').map(Number);
    equal(size, BYTES);
    return speed / 1e6;
  };
  const ways = [() => rate(''), () => rate('--proxytunnel', key), () => rate('', key)];
  const [direct, tunnelled, plain] = await alternate(ROUNDS, ways);
  report.ratio('500 MB through a tunnel, as HTTPS goes, against direct', [tunnelled, direct], 'MB/s', { atLeast: 0.5 });
  report.ratio('500 MB as plain HTTP, against direct', [plain, direct], 'MB/s', { atLeast: 0.5 });

  await shell('other', 'true');
  const waits = [];
  let done = false;
  const downloads = alternate(ROUNDS, ways.slice(1)).finally(() => {
    done = true;
  });
  while (!done) waits.push((await Promise.all([timed(() => shell('other', 'echo hello')), sleep(10)]))[0]);
  await downloads;
  report.value("  another session's p99 meanwhile", percentile(waits, 0.99), 'ms', { atMost: 50 });
  report.value("  the gateway's peak memory", megabytes(gateway.pid, 'VmHWM'), 'MB', { atMost: 150 });
}
