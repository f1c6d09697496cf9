import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDeclarations, readSnapshot, writeSnapshot } from '../../src/store/sessions/snapshot.ts';
import { parseDuration } from '../../src/store/tickets/go-duration.ts';
import { blankRequest, lostEnding } from '../../src/store/tickets/ticket.ts';
import { encodeHeader } from '../../src/store/tickets/ticket-format.ts';
import { TicketStore } from '../../src/store/tickets/ticket-store.ts';
import { scratch } from '../support/fixtures.js';
import { check, checkLarge, fill, finish, MEGABYTE, mangled, pump, pumpOf, textOf, unlessRefused } from './fuzzing.js';

const LLMASS =
  'HELLO LLM\n\nTYPE: synchronous\n\nDURATION: 1m2.5s\n\nB64INPUT:\n\nbHM=\n\nINPUT:\n\nls\n\nOUTPUT:\n\na\n\n';
const OURS = `${encodeHeader({ ...blankRequest(0), input: 'ls', b64input: 'bHM=' }, lostEnding())}a\n`;
const TICKET = [...'\n "{}-.1hs\0', '9999999999999999', 'null', '\n\nINPUT:\n\n', '\n\nOUTPUT:\n\n', '\nDURATION: '];
const STATE = [
  ...'\n"\'\\$ a%/\0\xff',
  "$'",
  'declare -- ',
  'declare -x a=',
  '\n{ \n',
  '\n}',
  '# end of shellgate state\n',
];

function ticketReader() {
  const folder = scratch();
  const store = new TicketStore('s', folder, folder);
  return (text) => {
    writeFileSync(join(folder, '01.ticket'), text);
    return unlessRefused(() => store.read(1));
  };
}

test('any ticket is read, with a valid time and its output inside the file, or called damaged', () => {
  const read = ticketReader();
  const expectSound = (text) => {
    const ticket = read(text);
    if (!ticket) return;
    expect(ticket.output.start + ticket.output.bytes).toBeLessThanOrEqual(Buffer.byteLength(text));
    expect(new Date(ticket.startedAt).toJSON()).not.toBeNull();
  };
  expect([read(OURS).input, read(LLMASS).input]).toEqual(['ls', 'ls']);
  check(fc.property(mangled([OURS, LLMASS], TICKET), expectSound), 300);
  const large = fc.property(fc.constantFrom(OURS, LLMASS), fc.nat(), pumpOf(TICKET), (sample, place, parts) => {
    const at = place % sample.length;
    finish(() => expectSound(sample.slice(0, at) + pump(parts) + sample.slice(at)));
  });
  checkLarge(large, 8);
});

test('a duration that Go cannot have printed is left out', () => {
  const ticket = ticketReader()(LLMASS.replace('1m2.5s', '99999999999999995s'));
  expect(ticket.outcome).toMatchObject({ status: 'done', durationMs: null });
});

test('a megabyte of digits is no duration', () => {
  expect(finish(() => parseDuration(`${fill('1')} 2s`))).toBe(2000);
});

test('any saved state is read or called damaged, and what is read can be saved again', () => {
  const path = join(scratch(), 'state');
  const samples = ['%2Ftmp\ndeclare -- a="b"\n# end of shellgate state\n', '/tmp\numask 022\nf () \n{ \n:\n}\n'];
  const property = fc.property(mangled(samples, STATE), (text) => {
    writeFileSync(path, `# shellgate state v1 ${text}`, 'latin1');
    const state = unlessRefused(() => readSnapshot(path));
    if (!state?.cwd.startsWith('/')) return;
    writeSnapshot(path, state);
    expect(readSnapshot(path)).toEqual({ cwd: state.cwd, script: state.script });
  });
  check(property, 150);
});

test('declarations are whole lines of what the shell printed, and no more than that', () => {
  const expectLines = (text) => {
    const lines = [...parseDeclarations(text).values()];
    expect(lines.every((line) => line.startsWith('declare -') && line.endsWith('\n'))).toBe(true);
    expect(lines.join('').length).toBeLessThanOrEqual(text.length);
  };
  check(fc.property(textOf(STATE), expectLines), 300);
  checkLarge(
    fc.property(pumpOf(STATE), (parts) => finish(() => expectLines(pump(parts, MEGABYTE / 4)))),
    4,
  );
});
