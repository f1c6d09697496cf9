import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { isAlive } from '../support/fixtures.js';
import { sharedHosts, soon } from '../support/hosts.js';
import { lacks } from '../support/tools.js';

describe.skipIf(lacks('sshd'))('a terminal on an SSH host', () => {
  const world = sharedHosts(async (lab, world) => {
    world.web = await lab.start('web');
    lab.alias('web', world.web);
    return { HOSTS: 'web' };
  });
  const inSession = async (session) => {
    await world.gateway.json('/session', { name: session, host: 'web' });
    return (route, more) => world.gateway.json(`/terminal/${route}`, { session, ...more });
  };

  test("starts in the session's state, and gives tickets with exit codes", async () => {
    const call = await inSession('state');
    await world.gateway.shell('cd /usr; export WHO=far', { session: 'state' });
    await call('open', { profile: 'bash' });
    const ticket = await call('run', { cmd: 'echo $WHO $MACHINE $PWD; cd /etc; (exit 3)', wait: 30 });
    expect(ticket).toMatchObject({ output: 'far web /usr\n', exit_code: 3, cwd: '/etc', host: 'web' });
    await call('resize', { cols: 77, rows: 21 });
    await soon(async () => expect((await call('run', { cmd: 'stty size', wait: 30 })).output).toBe('21 77\n'));
  });

  test("knows from the host's kernel whether its program works, reads, or asks for a secret", async () => {
    const call = await inSession('states');
    await call('open', { profile: 'bash' });
    expect((await call('run', { cmd: 'read x; echo got $x', wait: 30 })).state).toBe('waiting_for_input');
    await call('send', { text: 'one', keys: 'enter', until: 'got one' });
    expect((await call('run', { cmd: 'read -s x; echo ${#x}', wait: 30 })).state).toBe('waiting_for_secret');
    expect((await call('send', { text: 'hunter2', keys: 'enter', until: '(?m)^7' })).screen).not.toContain('hunter2');
    const busy = await call('run', { cmd: "printf 'Continue? '; sleep 600", wait: 1 });
    expect(busy).toMatchObject({ status: 'running', state: 'running' });
    expect((await world.gateway.json('/cancel', { session: 'states', ticket: busy.ticket })).status).toBe('cancelled');
  });

  test.skipIf(lacks('vim'))('edits a file in vim', async () => {
    const call = await inSession('vim');
    await call('open', { cmd: 'vim -u NONE "it\'s.txt"', until: 'New' });
    await call('send', { text: 'ihéllo', keys: 'escape' });
    await call('send', { text: ':wq', keys: 'enter' });
    await soon(async () => expect(await call('screen')).toMatchObject({ state: 'exited', exit_code: 0 }));
    expect(readFileSync(join(world.web.home, "it's.txt"), 'utf8')).toBe('héllo\n');
  });

  test.skipIf(lacks('python3'))('runs a REPL', async () => {
    const call = await inSession('repl');
    await call('open', { profile: 'python' });
    expect((await call('run', { cmd: 'def f():\n\n  return 42\n\nf()', wait: 30 })).output).toBe('42\n');
  });

  test('loses none of the last output, and refuses a line that the terminal would cut', async () => {
    const call = await inSession('ends');
    await call('open', { cmd: 'seq 20000; exit 5' });
    await soon(async () => expect(await call('screen')).toMatchObject({ state: 'exited', exit_code: 5 }));
    expect((await call('read', { tail: 1 })).output).toBe('20000\n');
    await call('open', { cmd: 'cat' });
    expect((await call('send', { text: 'x'.repeat(5000) })).error.code).toBe('line_too_long');
  });

  test('is watched and typed into through the console', async () => {
    const call = await inSession('watched');
    await call('open', { cmd: 'read -r word; echo "$word on $MACHINE"' });
    const headers = { authorization: `Bearer ${world.gateway.env.HASH}` };
    const socket = new WebSocket(`${world.gateway.url}/console/socket/terminal?session=watched`, { headers });
    let shown = '';
    socket.on('message', (data, binary) => {
      if (binary) shown += data;
    });
    await once(socket, 'open');
    socket.send(Buffer.from('typed\r'));
    await once(socket, 'close');
    expect(shown).toContain('typed on web');
  });

  test('ends its process tree when it is closed', async () => {
    const call = await inSession('close');
    await call('open', { profile: 'bash' });
    const { output } = await call('run', { cmd: '(setsid nohup sleep 600 >/dev/null 2>&1 & echo $!)', wait: 30 });
    expect(isAlive(output)).toBe(true);
    expect((await call('close')).state).toBe('exited');
    expect(isAlive(output)).toBe(false);
  });

  test("is one of more than sshd's ten channels", async () => {
    const call = await inSession('many');
    for (let n = 0; n < 13; n++) {
      const { screen } = await call('open', {
        terminal: `t${n}`,
        cmd: `echo number ${n}; exec cat`,
        until: 'number',
        wait: 30,
      });
      expect(screen.trim()).toBe(`number ${n}`);
    }
    expect((await world.gateway.shell('echo $MACHINE', { session: 'many' })).output).toBe('web\n');
  });
});
