// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` each work alone.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { hasPngParts, removePngParts } from './png-parts.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = readdirSync('src', { recursive: true }).map((name) => `src/${name}`);
const stale = [...sources, 'tsconfig.json'].some((path) => changedAt(path) > changedAt('dist/.built'));

// npm lists what it has installed in a lock file of its own.
const packagesIn = (path) => (changedAt(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {});
const present = packagesIn('node_modules/.package-lock.json');
const starting = process.env.npm_lifecycle_event === 'start';
const needsTools = stale || !starting;
// npm counts each platform's binaries as optional. If this one is missing, `--omit=optional` has left them all out.
const ptyBinary = `node_modules/@lydell/node-pty-${process.platform}-${process.arch}`;
const installed = Object.entries(packagesIn('package-lock.json')).every(([path, { version, dev, optional }]) => {
  const mayLack = optional && path !== ptyBinary && !present[path];
  return !path || mayLack || (dev && !needsTools) || present[path]?.version === version;
});
const withoutPng = Object.keys(present).length > 0 && !hasPngParts();

// Tests draw pictures. A gateway whose owner has left those parts out stays without them.
if (!installed || (withoutPng && !starting)) {
  run('npm', ['ci', '--include=dev', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund']);
  if (withoutPng && starting) removePngParts();
}
if (stale) run(process.execPath, ['scripts/build.js']);

function run(command, args) {
  const { status } = spawnSync(command, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}
