import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch, startGateway } from '../support/fixtures.js';

const STARTED = '2026-01-01T00:00:00.000Z';

test('records without the optional fields for hosts and keys open whole', async () => {
  const folder = scratch();
  const labels = { created_at: STARTED, parent: null, role: 'builder', summary: 'old work' };
  const terminal = { cmd: 'cat', profile: null, args: null, started_at: STARTED, cwd: '/usr', cols: 80, rows: 24 };
  const files = {
    'session.json': JSON.stringify({ version: 1, epoch: 'e', ...labels }),
    'state.sh': '# shellgate state v1 /usr\ndeclare -x KEPT="yes"\n',
    'terminals/main/1/terminal.json': JSON.stringify({
      version: 1,
      started_in: '/usr',
      output_gap: false,
      ending: null,
      ...terminal,
    }),
  };
  mkdirSync(join(folder, 'sessions/s'), { recursive: true });
  for (const [name, text] of Object.entries(files)) {
    const path = join(folder, 'sessions/.shellgate/sessions/s', name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  const gateway = await startGateway({}, folder);
  expect((await gateway.json('/sessions')).sessions).toMatchObject([{ ...labels, host: null, cwd: '/usr' }]);
  expect((await gateway.json('/terminals')).terminals).toMatchObject([{ ...terminal, host: null, state: 'lost' }]);
  expect((await gateway.shell('echo $KEPT $PWD')).output).toBe('yes /usr\n');
});
