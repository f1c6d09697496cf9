import { expect } from 'vitest';
import { KEY, launch } from './gateway-process.js';

export async function curl(...args) {
  const run = launch(['curl', '--silent', '--show-error', '--noproxy', '*', ...args]);
  await run.closed;
  return run.stdout + run.stderr;
}

/** What a person does with curl on the first day. */
export async function doRealWork(base, ...options) {
  const shell = (cmd) =>
    curl(...options, '-G', `${base}/shell?hash=${KEY}&session=work`, '--data-urlencode', `cmd=${cmd}`);
  await shell('git init -q project && cd project');
  await shell('cat >sum.sh <<\'EOF\'\n#!/bin/sh\necho "$(($1 + $2)) is 100% right & #1"\nEOF\nchmod +x sum.sh');
  await shell('git add . && git -c user.name=t -c user.email=t@example.invalid commit -qm "Add sum"');
  expect(await shell('./sum.sh 2 3; git log --format=%s')).toMatch(/OUTPUT:\n\n5 is 100% right & #1\nAdd sum\n\n\n$/);
  const history = await curl(...options, '-H', `Authorization: Bearer ${KEY}`, `${base}/history?session=work`);
  expect(history.match(/^(--- TICKET|EXIT_CODE:) .*/gm).join(' ')).toBe(
    [1, 2, 3, 4].map((number) => `--- TICKET 0${number} --- EXIT_CODE: 0`).join(' '),
  );
}
