// Runs a built release, and stores what it wrote as a sample for upgrade.test.js. It needs Linux.
//
// Usage: node test/upgrade/record.js RELEASE_FOLDER SAMPLE_NAME
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { GatewayProcess, launch } from '../support/gateway-process.js';
import { filesIn, SAMPLES, toPlaceholders } from './sample.js';

const [release, name] = process.argv.slice(2);
if (!name) throw new Error('Usage: node test/upgrade/record.js RELEASE_FOLDER SAMPLE_NAME');
const dist = resolve(release, 'dist');
const sample = join(SAMPLES, name);

// The same on every machine, because the audit log's hashes cover it and so it cannot become a placeholder there.
const FOLDER = '/tmp/shellgate-sample';
const CENTURY_MS = 100 * 365 * 86_400_000;
const GATED = 'read -r _ <first; echo "before $kept"; read -r _ <"$gate"; seq 20000; kept=later; (exit 7)';

class Release extends GatewayProcess {
  async start(nodeFlags = []) {
    this.run = this.#launch([...nodeFlags, join(dist, 'cli/main.js')]);
    this.url = `http://127.0.0.1:${(await this.run.printed(/listening on \S+:(\d+)[\s\S]*context/))[1]}`;
  }

  async cli(...args) {
    const run = this.#launch([join(dist, 'cli/main.js'), ...args]);
    if (await run.closed) throw new Error(run.stderr);
    return run.stdout.trim();
  }

  async call(route, parameters, headers) {
    const body = JSON.stringify({ format: 'json', ...(!headers && { hash: this.env.HASH }), ...parameters });
    const response = await fetch(this.url + route, { method: 'POST', body, headers });
    if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
    return Object.assign(await response.json(), { cookie: response.headers.get('set-cookie')?.split(';')[0] });
  }

  async console(action, parameters) {
    const headers = { origin: this.url, 'content-type': 'application/json' };
    const { cookie, proof } = await this.call('/console/api/sign_in', { hash: this.env.HASH }, headers);
    return this.call(`/console/api/${action}`, parameters, { ...headers, cookie, 'x-shellgate-proof': proof });
  }

  #launch(args) {
    return launch([process.execPath, ...args], { cwd: this.folder, env: this.env });
  }
}

mkdirSync(FOLDER);
const gateway = new Release(FOLDER, { PATH: '/usr/bin:/bin' });
const run = (session, cmd, more) => gateway.call('/shell', { session, cmd, ...more });
try {
  const facts = { ...(await finishWork()), ...(await leaveWork()) };
  await gateway.stop();
  store(facts);
} finally {
  await gateway.stop();
  await gateway.cli('stop').finally(() => rmSync(FOLDER, { recursive: true, maxRetries: 5 }));
}

async function finishWork() {
  await gateway.start();
  await gateway.cli('host', 'add', 'far', '--command', 'env MACHINE=far');

  await run('work', `mkdir project; cd project; plain=$'a\\nb é'; export SHARED=1; greet() { echo "hello $1"; }`);
  await run('work', 'echo x >>ran; echo first; echo second >&2; (exit 3)', { id: 'once' });
  await run('work', 'sleep 600', { timeout: 0.2 });
  await gateway.call('/task/set', { session: 'work', name: 'hello', cmd: 'echo stored task' });
  await gateway.call('/terminal/macro', { session: 'work', name: 'hi', steps: [{ text: 'typed', keys: 'enter' }] });
  const terminal = { session: 'work', terminal: 'old', until: 'never shown', wait: 60 };
  await gateway.call('/terminal/open', { ...terminal, cmd: 'echo on screen; exit 5' });
  await gateway.call('/session', { name: 'bound', host: 'far', parent: 'work', role: 'tester', summary: 'Far away' });
  await run('bound', 'there=yes');
  await run('told', 'true');
  await gateway.console('message', { session: 'told', text: 'Use the other branch' });
  const { tickets } = await gateway.call('/history', { session: 'work' });

  // A URL lasts for a day, so this one is signed by a clock that is a century ahead.
  await gateway.stop();
  await gateway.start([`--import=data:text/javascript,const{now}=Date;Date.now=()=>now()+${CENTURY_MS}`]);
  const { pathname, search } = new URL((await gateway.call('/callback', { session: 'work', ticket: 2 })).callback);
  await gateway.stop();
  await gateway.start();
  return { signedUrl: pathname + search, tickets: tickets.map(({ callback, next, ...ticket }) => ticket) };
}

async function leaveWork() {
  const hash = await gateway.cli('key', 'add', 'bot', '--sessions', 'asks', '--policy', 'strict');
  await run('asks', 'cd project; word=then');
  await run('asks', 'rm -r doomed; echo "$word ${PWD##*/}"', { hash, id: 'asked' });
  await run('asks', 'cd ..; word=now');

  const leftovers = [];
  for (const ticket of [1, 2]) {
    const pid = Number((await run('daemons', 'setsid sleep 600 >/dev/null 2>&1 & echo $!')).output);
    const [, tag] = /^Max file locks +(\d+)/m.exec(readFileSync(`/proc/${pid}/limits`, 'utf8'));
    leftovers.push({ ticket, tag });
  }

  // These stay at their first gate, before any output, so that the test can run them from their start.
  execFileSync('mkfifo', [join(FOLDER, 'first')]);
  for (const session of ['runs', 'hangs', 'ends']) {
    await run(session, `kept=earlier gate=${session}.gate`);
    await run(session, GATED, { wait: 0, timeout: 0, id: 'gated' });
  }
  return { key: hash, leftovers };
}

function store(facts) {
  rmSync(sample, { recursive: true, force: true });
  const put = (path, text) => {
    mkdirSync(dirname(join(sample, path)), { recursive: true });
    writeFileSync(join(sample, path), path.includes('/audit/') ? text : toPlaceholders(text, FOLDER), 'latin1');
  };
  put('facts.json', Buffer.from(`${JSON.stringify(facts, null, 2)}\n`).toString('latin1'));
  for (const path of filesIn(gateway.sessions)) {
    const file = join(gateway.sessions, path);
    // These describe the gateway's process, or what a shell has found on this machine, and are written anew.
    if (/^\.shellgate\/(address|holder\.|lock\.|blanks\/|shells\/\w+\/(?!job$))/.test(path)) continue;
    put(join('sessions', path), readFileSync(file, 'latin1'));
  }
  for (const path of readdirSync(dist, { recursive: true })) {
    if (/\/(keeper|worker)\.sh$/.test(path)) cpSync(join(dist, path), join(sample, 'scripts', basename(path)));
  }
}
