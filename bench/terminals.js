import { equal, match } from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { holdersOf } from '../test/support/leftovers.js';
import { alternate, median, megabytes, percentile, request, timed } from './measure.js';
import { withGateway } from './servers.js';

const COUNTER = 'n=0; while read -rsn1 key; do printf "\\rkey %d." $((++n)); done';
const FLOODS = {
  'short lines (yes)': 'yes | head -c 10000000',
  'numbers (seq)': 'seq 3000000',
  'lines of 100 characters': `yes ${'x'.repeat(99)} | head -c 60000000`,
  'coloured lines': `yes $'\\e[1;32m ok \\e[m${'x'.repeat(60)}' | head -c 40000000`,
};

export default async function terminals(report) {
  for (const part of [keys, floods, endlessFlood, manyIdle]) {
    await withGateway(async ({ gateway, run }) => {
      await gateway.start();
      const call = async (route, parameters) =>
        JSON.parse(await request(gateway.link(`/terminal/${route}`, { session: 't', format: 'json', ...parameters })));
      const options = { env: { ...gateway.env, SHELL: '/bin/bash' } };
      const tmux = async (...args) =>
        (await promisify(execFile)('tmux', ['-S', join(gateway.folder, 'tmux'), '-f', '/dev/null', ...args], options))
          .stdout;
      await tmux(
        'start-server',
        ';',
        'set',
        '-g',
        'history-limit',
        '10000',
        ';',
        'new-session',
        '-d',
        '-x',
        '120',
        '-y',
        '40',
        COUNTER,
      );
      try {
        await part(report, { gateway, run, call, tmux });
      } finally {
        await tmux('kill-server');
      }
    });
  }
}

async function keys(report, { gateway, call, tmux }) {
  await call('open', { cmd: COUNTER });
  let [ours, theirs] = [0, 0];
  const press = async () =>
    match(await request(gateway.link('/terminal/send', { session: 't', keys: 'x' })), new RegExp(`key ${++ours}\\.`));
  const pressInTmux = async () => {
    await tmux('send-keys', 'x');
    theirs++;
    while (!(await tmux('capture-pane', '-p')).includes(`key ${theirs}.`));
  };
  for (let count = 0; count < 500; count++) await press();
  const times = await alternate(
    10,
    [press, pressInTmux].map((task) => () => medianOf(20, task)),
  );
  report.value('a key to its screen', times[0], 'ms', { atMost: 5 });
  report.ratio('the same, against tmux', times, 'ms', { atMost: 1 });

  await call('open', { terminal: 'vim', cmd: 'vim -n -u NONE -N -c "syntax on | set number" /etc/services' });
  let row = 1;
  const inVim = async () => {
    row = 3 - row;
    equal((await call('send', { terminal: 'vim', keys: row === 2 ? 'down' : 'up' })).cursor.row, row);
  };
  report.value('a key to its screen, in vim', await medianOf(200, inVim), 'ms', { atMost: 5 });
}

async function floods(report, { call, tmux }) {
  for (const [name, flood] of Object.entries(FLOODS)) {
    const ours = async () => {
      const reply = await call('open', { cmd: `${flood}; echo; echo END`, wait: 600 });
      match(reply.screen, /END$/);
    };
    const theirs = () => tmux('new-window', `${flood}; echo; echo END; tmux wait-for -S end`, ';', 'wait-for', 'end');
    const discard = () =>
      promisify(execFile)('bash', ['-c', 'SHELL=/bin/bash script -qc "$0" /dev/null >/dev/null', flood]);
    const seconds = await alternate(
      9,
      [ours, theirs, discard].map((task) => async () => (await timed(task)) / 1000),
    );
    report.ratio(`a flood of ${name}`, seconds, 's', { atMost: 1 });
    report.value('  the same, read by `script` and thrown away', seconds[2], 's', {});
  }
}

async function endlessFlood(report, { gateway, run, call }) {
  let count = 0;
  const p99Over = async (seconds) => {
    const times = [];
    for (const end = performance.now() + seconds * 1000; performance.now() < end; await sleep(15))
      times.push(await timed(() => run(`echo ${++count}`, 'other', `${count}\n`)));
    return percentile(times, 0.99);
  };
  await p99Over(3);
  const quiet = await p99Over(10);
  await call('open', { cmd: 'yes', wait: 0 });
  await sleep(5000);
  const early = memoryOf(gateway);
  const flooded = await p99Over(25);
  report.ratio('memory after 30 s of yes, against 5 s', [memoryOf(gateway), early], 'MB', {
    atMost: 1.1,
  });
  report.value("another session's echo meanwhile, p99", flooded, 'ms', { atMost: 50 });
  report.value('  the same with no flood', quiet, 'ms', {});
  equal((await call('screen')).state, 'running');
}

async function manyIdle(report, { gateway, call }) {
  await sleep(1000);
  const before = memoryOf(gateway);
  for (let count = 0; count < 100; count++)
    equal((await call('open', { terminal: count, profile: 'bash' })).state, 'waiting_for_input');
  await sleep(2000);
  const own = memoryOf(gateway) - before;
  const [holder] = holdersOf(gateway.sessions);
  const shells = readFileSync(`/proc/${holder}/task/${holder}/children`, 'utf8').trim().split(' ');
  // Shared pages are counted once, by giving each process its share of them.
  const shares = shells.map((pid) =>
    Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]),
  );
  report.value('100 idle terminals add to the gateway and its holder', own, 'MB', { atMost: 150 });
  report.value(
    'the same, with their 100 shells',
    own + (shares.reduce((sum, share) => sum + share) * 1024) / 1e6,
    'MB',
    { atMost: 150 },
  );
}

/** With its holder of terminals. Both run the same Node, whose pages are counted once. */
function memoryOf(gateway) {
  const holders = holdersOf(gateway.sessions).map((pid) => megabytes(pid, 'RssAnon'));
  return holders.reduce((sum, each) => sum + each, megabytes(gateway.pid, 'VmRSS'));
}

async function medianOf(count, task) {
  const times = [];
  for (let index = 0; index < count; index++) {
    await sleep(15);
    times.push(await timed(task));
  }
  return median(times);
}
