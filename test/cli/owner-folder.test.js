import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { KEY } from '../support/gateway-process.js';
import { ShareLab } from '../support/share.js';

test('the owner’s commands use SHELLGATE_HOME, except in a gateway’s own folder', async () => {
  const lab = new ShareLab({ tunnels: [] });
  const [first, second] = ['first', 'second'].map((name) => {
    const folder = join(lab.folder, name);
    mkdirSync(folder);
    writeFileSync(join(folder, '.env'), `HASH=${KEY}\nHOSTS=of-${name}\n`);
    return folder;
  });
  writeFileSync(join(lab.project, '.env'), 'DATABASE=any\n');
  const hosts = (cwd, SHELLGATE_HOME) => lab.run(['host', 'list'], { cwd, env: { SHELLGATE_HOME } });
  expect(
    await Promise.all([hosts(lab.project, first), hosts(second, first), hosts(lab.project, lab.bin)]),
  ).toMatchObject([
    { code: 0, stdout: expect.stringContaining('of-first') },
    { code: 0, stdout: expect.stringContaining('of-second') },
    { code: 1, stderr: expect.stringContaining('which has no .env') },
  ]);
});
