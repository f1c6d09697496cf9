import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../support/fixtures.js';
import { ROOT } from '../support/gateway-process.js';

const imports = (path) => `import type { A } from '${path}.js';`;

test.each([
  ['nothing, for an import that points down', { 'app/a': imports('../base/b'), 'base/b': '' }, /^$/],
  ['an import that points up', { 'base/b': "await import('../app/a.js');" }, /layer above/],
  ['a circle of files', { 'work/a': imports('./b'), 'work/b': imports('./a') }, /A circle/],
  ['a circle of folders', { 'work/x/a': imports('../y/b'), 'work/y/c': imports('../x/d') }, /A circle/],
  ['a circle within one layer', { 'files/a': imports('../tasks/b'), 'tasks/c': imports('../files/d') }, /A circle/],
  ["a transport's package further down", { 'work/a': "import Fastify from 'fastify';" }, /only a transport/],
  ['a folder that is in no layer', { 'utils/a': '' }, /no layer/],
])('the check of imports reports %s', (_name, files, report) => {
  const folder = scratch();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, `${name}.ts`), text);
  }
  const { status, stderr } = spawnSync(process.execPath, [join(ROOT, 'scripts/check-imports.js'), folder]);
  expect([status, String(stderr)]).toEqual([report.test('') ? 0 : 1, expect.stringMatching(report)]);
});
