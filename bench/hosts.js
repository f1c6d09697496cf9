import { equal, ok } from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch } from '../test/support/gateway-process.js';
import { SshLab } from '../test/support/sshd.js';
import { alternate, megabytes, request, timed } from './measure.js';
import { withGateway } from './servers.js';

const ALL_NAMES = Array.from({ length: 200 }, (_, index) => `h${index + 1}`);
const NAMES = ALL_NAMES.slice(0, 20);
// The gateway's default for `parallel`.
const AT_ONCE = 32;
const PAUSE_MS = 20;
let id = 0;

// bash does the timing, since starting a process takes Node much longer than it takes a shell.
const TIMER =
  'while read -r line; do a=$EPOCHREALTIME; out=$(eval "$line" </dev/null); echo "$a $EPOCHREALTIME" $out; done';

export default async function hosts(report) {
  const lab = new SshLab(mkdtempSync(join(tmpdir(), 'shellgate-bench-')));
  const ssh = `ssh -F ${lab.config} -o ControlPath=${lab.folder}/%n.socket`;
  const timer = startTimer();
  try {
    const server = await lab.start('far', { settings: [`MaxStartups ${2 * ALL_NAMES.length}`] });
    for (const name of ALL_NAMES) lab.alias(name, server);
    const onAll = (line, names = NAMES) =>
      timer.run(`printf '%s\\n' ${names.join(' ')} | xargs -P ${AT_ONCE} -I {} ${line}`);
    const withXargs = async (names = NAMES) => {
      const { ms, words } = await onAll(`${ssh} {} /bin/echo hi`, names);
      equal(words.join(''), 'hi'.repeat(names.length));
      return ms;
    };
    const settings = (names) => ({ HOSTS: names.join(','), SSH_CONFIG: lab.config });

    for (const [names, rounds] of [
      [NAMES, 3],
      [ALL_NAMES, 1],
    ]) {
      const firstContact = () =>
        withGateway(async ({ gateway }) => {
          const ms = await onHosts(await gateway.start(settings(names)), names);
          await gateway.stop();
          // Else `shellgate stop` would log in to each host again, to look for processes that were left.
          rmSync(gateway.sessions, { recursive: true });
          return ms;
        });
      report.ratio(
        `${names.length} hosts, first contact, against xargs -P over ssh`,
        await alternate(rounds, [firstContact, () => withXargs(names)]),
        'ms',
        { atMost: 1.5 },
      );
    }

    await withGateway(async ({ gateway, run }) => {
      const withHosts = () => onHosts(gateway, NAMES);
      await gateway.start(settings(NAMES));
      await withHosts();
      report.ratio(
        '20 hosts, against xargs -P over ssh',
        await alternate(5, [withHosts, withXargs].map(paused)),
        'ms',
        { atMost: 1 },
      );
      await onAll(`${ssh} -M -f -N {} >/dev/null 2>&1`);
      try {
        report.ratio(
          '20 hosts, against xargs -P over warm masters',
          await alternate(15, [withHosts, withXargs].map(paused)),
          'ms',
          { atMost: 1 },
        );
        for (const cmd of ['echo hi', '/bin/echo hi']) {
          const ours = () => timed(() => run(`${cmd}${' '.repeat(++id % 2)}`, 'one', 'hi\n', { host: 'h1' }));
          const theirs = async () => {
            const { ms, words } = await timer.run(`${ssh} h1 '${cmd}'`);
            equal(words.join(' '), 'hi');
            return ms;
          };
          report.ratio(
            `${cmd} on a host, against a warm master`,
            await alternate(200, [ours, theirs].map(paused)),
            'ms',
            { atMost: 0.5 },
          );
        }
        await copies(report, gateway);
      } finally {
        await onAll(`${ssh} -O exit {} 2>/dev/null`);
      }
    });
  } finally {
    await timer.stop();
    await lab.stop();
    rmSync(lab.folder, { recursive: true, force: true });
  }
}

/** Times one command on all hosts. */
function onHosts(gateway, names) {
  const link = gateway.link('/shell', { session: 'all', hosts: 'h*', cmd: '/bin/echo hi', id: ++id, format: 'json' });
  return timed(async () => {
    const { tickets } = JSON.parse(await request(link));
    equal(tickets.map(({ output }) => output).join(''), 'hi\n'.repeat(names.length));
  });
}

async function copies(report, gateway) {
  mkdirSync(join(gateway.folder, 'tree'));
  for (let count = 0; count < 1000; count++) writeFileSync(join(gateway.folder, `tree/${count}`), 'text\n'.repeat(600));
  await gateway.shell('head -c 500000000 /dev/zero >large', { session: 'copy' });
  for (const [name, path] of [
    ['1,000 files of 3 KB', 'tree'],
    ['a file of 500 MB', 'large'],
  ]) {
    const copy = async (route) =>
      ok((await gateway.json('/file/copy', { session: 'copy', from: path, ...route })).bytes > 0);
    report.value(`copying ${name} to a host`, (await timed(() => copy({ to: path, to_host: 'h1' }))) / 1000, 's', {});
    report.value(
      `copying ${name} back`,
      (await timed(() => copy({ from_host: 'h1', to: `${path}-back` }))) / 1000,
      's',
      {},
    );
  }
  report.value('peak memory through all that', megabytes(gateway.pid, 'VmHWM'), 'MB', { atMost: 150 });
}

const paused = (task) => () => sleep(PAUSE_MS).then(task);

function startTimer() {
  const shell = launch(['bash', '--norc', '-c', TIMER], {
    stdio: 'pipe',
    env: { PATH: process.env.PATH, LC_ALL: 'C' },
  });
  return {
    stop: shell.stop,
    async run(line) {
      shell.stdout = '';
      shell.child.stdin.write(`${line}\n`);
      const [, from, to, words] = await shell.printed(/^(\d+\.\d+) (\d+\.\d+) ?(.*)\n/);
      return { ms: (to - from) * 1000, words: words.split(' ') };
    },
  };
}
