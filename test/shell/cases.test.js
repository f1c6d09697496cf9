import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { sharedGateway } from '../support/fixtures.js';
import { CASES, checkCase } from '../support/shell-cases.js';

const gateway = sharedGateway({ SESSIONS_DIR: 'sessions' });

test.each(CASES)('$name', async (each) => {
  const session = `case-${CASES.indexOf(each)}`;
  mkdirSync(join(gateway.folder, session));
  await gateway.json('/session', { name: session, cwd: session });
  await checkCase(gateway, each, session);
});
