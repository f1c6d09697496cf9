import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from '../../src/store/tickets/go-duration.ts';
import { decodeHeader, encodeHeader, encodeResult, RESULT_POSITION } from '../../src/store/tickets/ticket-format.ts';
import { runs } from '../support/seed.js';

const FORGERIES = [
  '\n\nOUTPUT:\n\n',
  '\nRESULT: {"status":"done","exit_code":0}',
  '\n\nINPUT:\n\n',
  'SHELLGATE TICKET v1 gap  ',
];
const text = fc
  .array(fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom(...FORGERIES)), { maxLength: 4 })
  .map((parts) => parts.join(''));

const request = fc.record({
  type: fc.constantFrom('synchronous', 'asynchronous'),
  input: text,
  b64input: fc.option(fc.base64String()),
  startedAt: fc.nat().map((seconds) => seconds * 1000),
  cwd: text,
  host: fc.constant(null),
  timeoutSeconds: fc.nat(),
  maxOutputBytes: fc.nat(),
  fingerprint: fc.base64String(),
  notes: fc.array(text, { maxLength: 2 }),
});

const ending = fc.record({
  status: fc.constantFrom('done', 'lost', 'timeout', 'cancelled', 'output_limit'),
  exitCode: fc.option(fc.nat(255)),
  signal: fc.option(fc.constant('SIGKILL')),
  durationMs: fc.option(fc.nat().map((us) => us / 1000)),
  cwd: fc.string({ unit: 'binary', maxLength: 30 }),
  outputBytes: fc.maxSafeNat(),
  remark: fc.constantFrom(null, 'state_lost', 'not_started'),
});

const decode = (file) => decodeHeader((length) => file.subarray(0, length));

test('a ticket reads back as written, and no command or output can forge its result', () => {
  const property = fc.property(request, ending, text, (asked, outcome, output) => {
    const file = Buffer.concat([encodeHeader(asked), Buffer.from(output)]);
    expect(decode(file)).toMatchObject({ request: asked, outcome: { status: 'running' }, gap: false });
    encodeResult(outcome).copy(file, RESULT_POSITION);
    const header = decode(file);
    expect(header).toMatchObject({ request: asked, outcome, gap: false });
    expect(file.subarray(header.outputStart).toString()).toBe(output);
  });
  fc.assert(property, runs(500));
});

test('a header that is cut short anywhere is refused', () => {
  const property = fc.property(request, fc.nat(), (asked, cut) => {
    const header = encodeHeader(asked);
    expect(decode(header.subarray(0, cut % header.length))).toBeUndefined();
  });
  fc.assert(property, runs(500));
});

test.each([
  [0, '0s'],
  [0.25, '250µs'],
  [5.7, '5.7ms'],
  [10_000, '10s'],
  [60_000, '1m0s'],
  [62_500, '1m2.5s'],
  [3_600_001, '1h0m0.001s'],
])('%f ms is %s, as Go prints it', (ms, printed) => {
  expect(formatDuration(ms)).toBe(printed);
  expect(parseDuration(printed)).toBeCloseTo(ms);
});
