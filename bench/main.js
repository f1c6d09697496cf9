// docs/performance.md explains the method. `npm run bench -- NAME...` runs only those parts.
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { SSHD } from '../test/support/sshd.js';
import { lacks } from '../test/support/tools.js';
import checkpoints from './checkpoints.js';
import theConsole from './console.js';
import files from './files.js';
import hosts from './hosts.js';
import idle from './idle.js';
import largeOutput from './large-output.js';
import manyTickets from './many-tickets.js';
import { closeConnections } from './measure.js';
import profile from './profile.js';
import proxy from './proxy.js';
import shortCommands from './short-commands.js';
import stalls from './stalls.js';
import terminals from './terminals.js';
import tokens from './tokens.js';

const PARTS = {
  commands: shortCommands,
  output: largeOutput,
  tickets: manyTickets,
  terminals,
  files,
  checkpoints,
  hosts,
  proxy,
  console: theConsole,
  tokens,
  stalls,
  idle,
  profile,
};
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);

if (names.some((name) => !(name in PARTS))) quit(`The parts are ${Object.keys(PARTS).join(', ')}.`);
if (process.platform !== 'linux') quit('The benchmark reads /proc, and so needs Linux.');
if (names.includes('commands') && spawnSync('webhook', ['-version']).error) {
  quit('The benchmark compares with webhook: apt-get install webhook');
}

if (names.includes('terminals') && ['tmux', 'vim'].some((name) => spawnSync(name, ['--version']).error)) {
  quit('The benchmark compares with tmux, and drives vim: apt-get install tmux vim');
}

if (names.includes('hosts') && !SSHD) quit('The benchmark compares with ssh: apt-get install openssh-server');

if (names.includes('console') && lacks('chromium')) quit('The benchmark opens the console: apt-get install chromium');

const round = (value) => String(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)));

function print(name, figures, value, { atMost, atLeast }) {
  const missed = value > atMost || value < atLeast;
  const target = atMost ? `at most ${round(atMost)}` : atLeast && `at least ${atLeast}`;
  console.log(`${name.padEnd(56)}${figures.padEnd(40)}${target ? `${missed ? 'MISSED' : 'met'}: ${target}` : ''}`);
  if (missed) process.exitCode = 1;
}

const report = {
  value: (name, value, unit, target) => print(name, `${round(value)} ${unit}`, value, target),
  ratio(name, [ours, theirs], unit, target) {
    print(
      name,
      `${round(ours)} against ${round(theirs)} ${unit}: ratio ${(ours / theirs).toFixed(2)}`,
      ours / theirs,
      target,
    );
  },
};

console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.version}. Commands are compared with webhook, terminals with tmux.\n`,
);
for (const name of names) await PARTS[name](report);
closeConnections();

function quit(message) {
  console.error(message);
  process.exit(2);
}
