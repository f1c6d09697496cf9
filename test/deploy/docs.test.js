import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ERROR_STATUS } from '../../src/base/errors.ts';
import { SETTING_NAMES } from '../../src/base/settings.ts';
import { CATALOGUE } from '../../src/operations/catalogue.ts';
import { OPERATIONS } from '../../src/operations/list.ts';
import { routeOf } from '../../src/operations/operation.ts';
import { scratch } from '../support/fixtures.js';
import { launch, ROOT } from '../support/gateway-process.js';
import { lacks } from '../support/tools.js';

const doc = (name) => readFileSync(join(ROOT, `docs/${name}.md`), 'utf8');

test('the reference lists every error with its status', () => {
  const listed = [...doc('reference').matchAll(/^\| `(\w+)` \| (\d{3}) \|/gm)].map(([, code, status]) => [
    code,
    Number(status),
  ]);
  expect(Object.fromEntries(listed)).toEqual(ERROR_STATUS);
});

test.each(OPERATIONS.map((operation) => [routeOf(operation), operation]))(
  'the reference describes %s and its parameters',
  (route, { parameters }) => {
    const section = doc('reference')
      .split(/^#+ /m)
      .find((text) => text.startsWith(`${route}\n`));
    expect(section).toBeDefined();
    // What a group of routes shares is said once, under the group's heading.
    const group = doc('reference')
      .split(/^## /m)
      .find((text) => text.includes(`### ${route}\n`));
    const shared = group.split(/^(?:\||###)/m, 1)[0];
    expect(Object.keys(parameters.shape).filter((name) => !(shared + section).includes(`\`${name}\``))).toEqual([]);
  },
);

test('each operation is in the catalogue under its own name', () => {
  expect(OPERATIONS.map(({ name }) => name)).toEqual(Object.keys(CATALOGUE));
});

test('the configuration page lists every setting', () => {
  expect([...doc('configuration').matchAll(/^\| `([A-Z_]+)` \|/gm)].map(([, name]) => name)).toEqual(SETTING_NAMES);
});

test.skipIf(lacks('systemd-analyze'))(
  'systemd accepts the unit, which is not root’s and lets commands outlive a restart',
  async () => {
    const [, unit] = /```ini\n(.*?)```/s.exec(doc('deployment'));
    expect(unit).toMatch(/^User=shellgate$[\s\S]*^KillMode=process$/m);
    const path = join(scratch(), 'shellgate.service');
    writeFileSync(path, unit.replace(/^ExecStart=\S+/m, `ExecStart=${process.execPath}`));
    const verify = launch(['systemd-analyze', 'verify', path]);
    expect(await verify.closed).toBe(0);
    expect(verify.stderr).not.toContain('shellgate.service');
  },
);
