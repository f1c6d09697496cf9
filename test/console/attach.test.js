import { expect, test } from 'vitest';
import { cli } from '../support/access.js';
import { sharedGateway } from '../support/fixtures.js';
import { CLI, KEY } from '../support/gateway-process.js';
import { terminalIn } from '../support/terminal.js';

const gateway = sharedGateway();
const ECHO = 'echo program ready; while read -r line; do [ "$line" = quit ] && exit 3; echo "got $line."; done';

/** A program in one terminal, and `shellgate attach` in another, which stands for the user's own. */
async function attached(flags = '') {
  const [program, user] = [terminalIn(gateway), terminalIn(gateway)];
  await program.start(ECHO, { until: 'program ready' });
  const env = `HASH=${KEY} PORT=0 SHELLGATE_HOME='${gateway.folder}'`;
  const attach = `${env} '${process.execPath}' '${CLI}' attach ${program.session} ${flags}`;
  await user.start(`modes=$(stty -g); ${attach}; echo "left with $?"; [ "$modes" = "$(stty -g)" ] && echo restored`, {
    wait: 0,
  });
  await user.shows('program ready');
  return { program, user };
}

test('attach shows the screen and types, and Ctrl+] leaves the program running', async () => {
  const { program, user } = await attached();
  await user.shows('got hello\\.', { text: 'hello\r' });
  const { screen } = await user.shows('restored', { text: '\x1d' });
  expect(screen).toMatch(/Detached.*\nleft with 0/);
  await program.shows('got afterwards\\.', { text: 'afterwards\r' });
});

test('attach --read-only follows the screen and sends nothing', async () => {
  const { program, user } = await attached('--read-only');
  await user.send({ text: 'intruding\r', wait: 0 });
  await program.send({ text: 'allowed\r', wait: 0 });
  await user.shows('got allowed\\.');
  await user.shows('left with 0', { text: '\x03' });
  expect((await program.shows('got still\\.', { text: 'still\r' })).screen).not.toContain('intruding');
});

test('attach says so when the program ends, and gives the terminal back', async () => {
  const { user } = await attached();
  expect((await user.shows('restored', { text: 'quit\r' })).screen).toContain('has exited, with exit code 3');
});

test('attach to an unknown terminal fails with one clear line', async () => {
  await gateway.shell('true');
  const home = Object.assign(Object.create(gateway), { env: { ...gateway.env, SHELLGATE_HOME: gateway.folder } });
  const { code, stdout, stderr } = await cli(home, 'attach', 's', 'absent');
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(/^[^\n]*Terminal absent does not exist in session s[^\n]*\n$/);
});
