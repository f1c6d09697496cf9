import { setTimeout as sleep } from 'node:timers/promises';
import { startMs, syncMs } from './machine.js';
import { connectMcp, PROTOCOLS } from './mcp-client.js';
import { alternate, median, processorMs, request, timed } from './measure.js';
import { withGateways, withWebhook } from './servers.js';

const PAUSE_MS = 15;
const CLIENTS = 8;
const FIRST_COMMANDS = 400;
/** The folder of another build, whose processor time is compared with this one's. */
const OTHER_BUILD = process.env.BENCH_BASELINE;
let count = 0;

export default async function shortCommands(report) {
  report.value('this machine: starting /bin/echo from bash', await startMs('/bin/echo'), 'ms', {});
  report.value('this machine: starting bash -c from bash', await startMs("bash -c 'echo'"), 'ms', {});
  report.value('this machine: syncing a new file', await syncMs(), 'ms', {});
  await againstOtherBuild(report);
  await mcpAgainstGet(report);
  await withWebhook(async (webhook) => {
    await cold(report, webhook);
    await withFresh((ours) => warm(report, ours, webhook));
  });
}

async function againstOtherBuild(report) {
  const name = `processor time, first ${FIRST_COMMANDS} with an id`;
  if (!OTHER_BUILD) console.log('Set BENCH_BASELINE to compare with another build. docs/performance.md says how.');
  const builds = OTHER_BUILD ? [undefined, OTHER_BUILD] : [undefined];
  const rounds = [];
  for (let round = 0; round < 3; round++)
    rounds.push(await withGateways(builds, (servers) => processorTimes(servers, FIRST_COMMANDS, true)));
  const times = builds.map((_, index) => median(rounds.map((round) => round[index])));
  if (OTHER_BUILD) report.ratio(`${name}, to baseline`, times, 'ms', { atMost: 0.75 });
  else report.value(name, times[0], 'ms', {});
}

/** Each client has first learnt what the gateway can do: from the manual, or from the list of tools. */
function mcpAgainstGet(report) {
  return withGateways([undefined, ...PROTOCOLS.map(() => undefined)], async ([get, ...others]) => {
    await request(get.gateway.link('/context'));
    const servers = [get];
    for (const [index, { gateway }] of others.entries()) servers.push(await connectMcp(gateway, PROTOCOLS[index]));
    const compare = (name, [byGet, ...byMcp], target) => {
      for (const [index, time] of byMcp.entries())
        report.ratio(`${name}, MCP ${PROTOCOLS[index].slice(0, 4)} to GET`, [time, byGet], 'ms', target);
    };
    compare('the same', await processorTimes(servers, FIRST_COMMANDS, true), { atMost: 1.3 });
    for (const server of servers) await rate(server, 'echo N', 200);
    compare('the same, warm and without an id', await processorTimes(servers, FIRST_COMMANDS, false), {});
  });
}

/** Each figure is of gateways that have only just started. */
async function cold(report, webhook) {
  await rate(webhook, 'echo N', 10);
  for (const command of ['echo N', '/bin/echo N']) {
    const times = await withFresh((ours) => latencies([ours, webhook], command, 4));
    report.ratio(`cold: ${command}, median`, times, 'ms', {});
  }
  const burst = (server) => rate(server, 'echo N', FIRST_COMMANDS / CLIENTS);
  report.ratio(
    `cold: echo N, ${CLIENTS} clients`,
    await alternate(3, [() => withFresh(burst), () => burst(webhook)]),
    '/s',
    {},
  );
}

async function warm(report, ours, webhook) {
  const servers = [ours, webhook];
  const both = (rounds, task) =>
    alternate(
      rounds,
      servers.map((server) => (round) => task(server, round)),
    );
  await both(1, (server) => rate(server, 'echo N', 250));

  for (const [command, atMost] of [['echo N', 0.8], ['/bin/echo N', 1.1], ['set -e; echo N']])
    report.ratio(`warm: ${command}, median`, await latencies(servers, command, atMost ? 8 : 3), 'ms', { atMost });
  const saving = ['v=N; echo $v', 'echo N'].map((command) => () => medianLatency(ours, command));
  report.ratio('warm: v=N; echo $v, to our echo N', await alternate(8, saving), 'ms', { atMost: 1.4 });
  for (const [command, each] of [
    ['echo N', 100],
    ['/bin/echo N', 40],
  ]) {
    const rates = await both(3, (server) => rate(server, command, each));
    report.ratio(`warm: ${command}, ${CLIENTS} clients`, rates, '/s', {});
  }
  const spaced = await both(15, (server, round) => latency(server, 'echo N', `new-${round}`, 200));
  report.ratio('warm: first command of a new session', spaced, 'ms', {});
}

function withFresh(use) {
  return withGateways([undefined], ([ours]) => use(ours));
}

function echo(server, command, session, withId) {
  const number = ++count;
  return server.run(command.replace('N', number), session, `${number}\n`, withId ? { id: number } : {});
}

/** What each gateway's process takes for that many commands. They take turns command by command. */
async function processorTimes(servers, commands, withId) {
  const before = servers.map(({ gateway }) => processorMs(gateway.pid));
  for (let sent = 0; sent < commands; sent++) for (const server of servers) await echo(server, 'echo N', 'one', withId);
  return servers.map(({ gateway }, index) => processorMs(gateway.pid) - before[index]);
}

async function latency(server, command, session, pause = PAUSE_MS) {
  await sleep(pause);
  return timed(() => echo(server, command, session));
}

async function medianLatency(server, command) {
  const times = [];
  for (let sent = 0; sent < 30; sent++) times.push(await latency(server, command, 'one'));
  return median(times);
}

function latencies(servers, command, rounds) {
  return alternate(
    rounds,
    servers.map((server) => () => medianLatency(server, command)),
  );
}

async function rate(server, command, each) {
  const client = async (_, index) => {
    for (let sent = 0; sent < each; sent++) await echo(server, command, `client-${index}`);
  };
  return (CLIENTS * each * 1000) / (await timed(() => Promise.all(Array.from({ length: CLIENTS }, client))));
}
