import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isAlive, makeGate, scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway({ INHERITED: 'yes', 'BASH_FUNC_imported%%': '() { echo imported; }' });
let sessions = 0;

function newSession() {
  const session = `state-${++sessions}`;
  return (cmd, parameters) => gateway.shell(cmd, { session, ...parameters });
}

const STATE = [
  [
    'a variable with quotes and lines',
    `v=$'a"b\\'c\\n$(d) \\\\ \\\`e\\\`\\ndeclare -- x=1'`,
    'printf %s "$v$x"',
    'a"b\'c\n$(d) \\ \\`e\\`\ndeclare -- x=1',
  ],
  ['bytes that are not UTF-8', "v=$'\\xff\\x01é'", 'printf %s "$v" | od -An -tx1 | tr -d " \\n"', 'ff01c3a9'],
  ['an array', 'a=(x "y z"); a[5]=w', 'echo "${!a[*]} ${a[1]}"', '0 1 5 y z\n'],
  ['a declared integer', 'declare -i n=2', 'n+=3; echo "$n"', '5\n'],
  ['an export', 'export E=1; L=2', 'sh -c \'echo "$E-$L"\'', '1-\n'],
  ['an unset', 'unset INHERITED', 'echo "${INHERITED-gone}"', 'gone\n'],
  ['an unexport', 'export -n INHERITED', 'echo "$INHERITED"; sh -c \'echo "${INHERITED-gone}"\'', 'yes\ngone\n'],
  ['an empty PATH', 'PATH=', 'echo "[$PATH]"', '[]\n'],
  ['a function with a heredoc', 'f() { cat <<E\n$1\nE\n}', 'f x', 'x\n'],
  ['an exported function', 'f() { echo in; }; export -f f', 'bash -c f; imported', 'in\nimported\n'],
  [
    'a function with an extglob pattern',
    'shopt -s extglob\nf() { case $1 in @(a|b)) ;; esac; echo ok; }',
    'f c',
    'ok\n',
  ],
  ['an alias', "alias hi='echo hello'", 'hi there', 'hello there\n'],
  ['the umask', 'umask 027', 'umask', '0027\n'],
  ['the previous directory', 'cd /usr; cd /', 'cd -', '/usr\n'],
  ['the directory stack', 'cd /usr; pushd /dev; pushd /', 'popd; popd', '/dev /usr\n/usr\n'],
  [
    'a directory with an odd name',
    "mkdir -p $'odd\\n\\'%é '; cd $'odd\\n\\'%é '",
    'printf %s "${PWD##*/}"',
    "odd\n'%é ",
  ],
  [
    'a very long directory',
    'd=$(printf "%0200d/" 1 2 3 4); mkdir -p "$d"; cd "$d"',
    'p=${PWD#~/}; echo "${#p}"',
    '803\n',
  ],
];

describe.each([
  ['in the same shell', ''],
  ['after exit', '\nexit 0'],
  ['after a failure under set -e', '\nset -e; false'],
  ['after an EXIT trap and exit', "\ntrap 'true' EXIT; exit 1"],
])('%s', (_when, ending) => {
  test.each(STATE)('%s carries over', async (_what, set, show, output) => {
    const shell = newSession();
    const { cwd } = await shell(set + ending);
    expect((await gateway.json('/sessions')).sessions.find(({ name }) => name === `state-${sessions}`).cwd).toBe(cwd);
    expect((await shell(show)).output).toBe(output);
  });
});

test('one bash runs a session’s commands, and state survives its renewal', async () => {
  const shell = newSession();
  const pids = new Set();
  for (let count = 1; count <= 100; count++) {
    const [total, pid] = (await shell('echo $((n += 1)) $$')).output.split(' ');
    expect(Number(total)).toBe(count);
    pids.add(pid);
  }
  expect(pids.size).toBe(2);
});

test('sessions share nothing', async () => {
  await newSession()('cd /; secret=1; f() { :; }');
  expect((await newSession()('echo "$PWD ${secret-none} $(type -t f)"')).output).toBe(`${gateway.folder} none \n`);
});

test.skipIf(lacks('python3 with venv'))('an activated virtualenv stays active until it is deactivated', async () => {
  const shell = newSession();
  const path = (await shell('echo "$PATH"')).output;
  await shell('python3 -m venv --without-pip venv && . venv/bin/activate; exit');
  expect((await shell('python -c "import sys; print(sys.prefix)"')).output).toBe(`${gateway.folder}/venv\n`);
  expect((await shell('deactivate; echo "${VIRTUAL_ENV-off} $PATH"')).output).toBe(`off ${path}`);
});

test('a command that arrives while the shell is busy runs at once, from the session’s state, and leaves none', async () => {
  const shell = newSession();
  const gate = makeGate(gateway);
  await shell('v=before');
  const first = await shell(`${gate.wait}; v=first`, { wait: 0 });
  const second = await shell('echo "$v"; v=second; cd /');
  expect(second).toMatchObject({ output: 'before\n', note: expect.stringContaining('Ticket 2 was still running') });
  await gate.open();
  await gateway.ticket(2, { session: first.session, wait: 60 });
  expect((await shell('echo "$v $PWD"')).output).toBe(`first ${gateway.folder}\n`);
});

test('fresh=true neither uses nor changes the state', async () => {
  const shell = newSession();
  await shell('v=kept; cd /usr');
  expect((await shell('echo "${v-none} $PWD"; v=other; cd /', { fresh: true })).output).toBe(
    `none ${gateway.folder}\n`,
  );
  expect((await shell('echo "$v $PWD"')).output).toBe('kept /usr\n');
  expect((await newSession()('echo "${v-none}"')).output).toBe('none\n');
});

test('cwd holds for one command, whose variables are still kept', async () => {
  const shell = newSession();
  await shell('cd /usr');
  expect(await shell('pwd; v=1; cd /', { cwd: 'bin' })).toMatchObject({ output: '/usr/bin\n', cwd: '/' });
  expect((await shell('echo "$PWD $v"')).output).toBe('/usr 1\n');
  expect((await shell('touch never', { cwd: 'missing' })).error.message).toBe("Invalid or missing 'cwd' parameter");
});

test('a session follows its directory when that is made again, and says so when it is gone', async () => {
  const shell = newSession();
  const folder = join(scratch(), 'work');
  mkdirSync(folder);
  await shell(`cd ${folder}`);
  renameSync(folder, `${folder}-old`);
  mkdirSync(folder);
  writeFileSync(join(folder, 'new'), '');
  expect((await shell('ls')).output).toBe('new\n');
  renameSync(folder, `${folder}-older`);
  expect(await shell('ls')).toMatchObject({
    output: 'work-old\nwork-older\n',
    note: expect.stringContaining('is gone'),
  });
});

test('a command that removes its own directory adds nothing to the next one’s output', async () => {
  const shell = newSession();
  await shell('mkdir removed; cd removed; rmdir ../removed');
  expect(await shell('echo hi')).toMatchObject({ output: 'hi\n', cwd: gateway.folder });
});

test.each([
  ['kill -KILL $$', 137, 'SIGKILL'],
  ['kill $$; sleep 5', 143, 'SIGTERM'],
  ['kill -INT $$; sleep 5', 130, 'SIGINT'],
  ['kill -KILL 0', 137, 'SIGKILL'],
  ['exit 130', 130, null],
])('%s gives exit code %i, and the session goes on', async (cmd, exit_code, signal) => {
  const shell = newSession();
  await shell('v=kept');
  expect(await shell(cmd)).toMatchObject({ status: 'done', exit_code, signal });
  expect((await shell('echo "$v"')).output).toBe('kept\n');
});

test('a command that kills its supervisor is lost, and the session goes on', async () => {
  const shell = newSession();
  await shell('v=kept');
  const result = await shell('echo $$; kill -KILL $PPID; sleep 600');
  expect(result).toMatchObject({ status: 'lost', exit_code: null });
  expect(isAlive(result.output)).toBe(false);
  expect((await shell('echo "$v"')).output).toBe('kept\n');
});

test('a command that replaces its shell says that its changes are not kept', async () => {
  const shell = newSession();
  expect((await shell('v=1; exec true')).note).toContain('before it could save its state');
  expect((await shell('echo "${v-none}"')).output).toBe('none\n');
});

test('tracing shows the command alone, and ends with it', async () => {
  const shell = newSession();
  expect((await shell('set -x; echo hi')).output).toBe('++ echo hi\nhi\n');
  expect((await shell('set -x; exit 1')).output).toBe('++ exit 1\n');
  expect((await shell('echo quiet')).output).toBe('quiet\n');
});

test('a background child’s later output goes to its own ticket, and no later command waits for it', async () => {
  const shell = newSession();
  const gate = makeGate(gateway);
  const { session } = await shell(`(${gate.wait}; echo late) & echo first`);
  expect((await shell('wait; echo second')).output).toBe('second\n');
  await gate.open();
  await expect.poll(async () => (await gateway.ticket(1, { session })).output).toBe('first\nlate\n');
  expect((await gateway.ticket(2, { session })).output).toBe('second\n');
});

test('output that a command sends through another process reaches its ticket', async () => {
  const shell = newSession();
  const { session } = await shell('exec > >(tr a-z A-Z); echo late');
  await expect.poll(async () => (await gateway.ticket(1, { session })).output).toBe('LATE\n');
  expect((await shell('echo next')).output).toBe('next\n');
});

test('stdin reaches the command byte for byte, and no later one', async () => {
  const shell = newSession();
  expect((await shell('od -An -tx1 | tr -d " \\n"', { b64stdin: '/wANCg==', stdin: 'loses' })).output).toBe('ff000d0a');
  expect((await shell('read -r a; echo "$a"', { stdin: 'é\nunread\n' })).output).toBe('é\n');
  expect((await shell('cat')).output).toBe('');
});

test('a command of megabytes arrives whole, and shows in no process’s arguments', async () => {
  const result = await newSession()(`wc -c <<'E' | tr -d ' '\n${`'é"$\\\u0001\n`.repeat(500_000)}E\nps -o args= -p $$`);
  expect(result.output).toMatch(/^4000000\n\S*bash --norc -c __shellgate bash\n$/);
});

test('commands get the user’s environment, without the gateway’s settings, its key or what npm added', async () => {
  const folder = scratch();
  writeFileSync(join(folder, '.env'), 'OTHER_SECRET=x\nMAX_RUNNING=9\n');
  writeFileSync(join(folder, 'profile'), 'profiled=yes');
  const npm = { npm_lifecycle_event: 'start', npm_config_prefix: '/x', INIT_CWD: '/x', NODE: '/x', EDITOR: 'vi' };
  const PATH = `/x/node_modules/.bin:/node_modules/.bin:/npm/lib/node-gyp-bin:/own/node_modules/.bin:/usr/bin:/bin`;
  const own = await startGateway(
    { ...npm, PATH, MINE: 'a b', NPM_TOKEN: 't', COPY: `x${KEY}`, BASH_ENV: `${folder}/profile` },
    folder,
  );
  const { output } = await own.shell('env; echo "profiled=$profiled"');
  const env = Object.fromEntries(output.split('\n').map((line) => line.split(/=(.*)/s, 2)));
  expect(env).toMatchObject({
    MINE: 'a b',
    NPM_TOKEN: 't',
    PAGER: 'cat',
    EDITOR: 'false',
    GIT_TERMINAL_PROMPT: '0',
    profiled: 'yes',
  });
  expect(env.PATH).toBe('/own/node_modules/.bin:/usr/bin:/bin');
  expect(
    Object.keys(env).filter((name) => /^(npm_|__sg|INIT_CWD|NODE$|HASH|PORT|SYNC|COPY|OTHER|MAX_)/.test(name)),
  ).toEqual([]);
});

test('a session follows a change to the gateway’s environment, except where it set its own value', async () => {
  const own = await startGateway({ TOKEN: 'old', OWN: 'old' });
  await own.shell('OWN=mine');
  await own.restart('SIGTERM', { TOKEN: 'new', OWN: 'new' });
  expect((await own.shell('echo "$TOKEN $OWN"')).output).toBe('new mine\n');
});
