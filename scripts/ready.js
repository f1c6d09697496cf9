// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` each work alone.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = readdirSync('src', { recursive: true }).map((name) => `src/${name}`);
const stale = [...sources, 'tsconfig.json'].some((path) => changedAt(path) > changedAt('dist/.built'));
const installed = changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json');

if (!installed || (stale && !changedAt('node_modules/.bin/tsc'))) {
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}
if (stale) run(process.execPath, ['scripts/build.js']);

function run(command, args) {
  const { status } = spawnSync(command, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}
