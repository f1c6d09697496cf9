import fc from 'fast-check';
import { Cleaner } from '../../src/output/cleaner.ts';
import { createMask } from '../../src/output/mask.ts';

export const SECRET = 'secret-0123456789';
export const mask = createMask({ values: [SECRET], shapes: true });

const FRAGMENTS = [
  'a',
  'word ',
  'é',
  '漢',
  '🌍',
  '\n',
  '\n',
  '\r',
  '\r\n',
  '\t',
  '\b',
  '\0',
  '\x07',
  '\x1b',
  '\u0085',
  SECRET,
];
const SEQUENCES = ['[31m', '[K', '[1K', '[2K', '[3C', '[2D', '[4G', '[?25l', ']0;title\x07', 'Pdata\x1b\\', '(B', '['];

/** Output as programs write it, mixed with bytes that mean nothing. */
export const rawOutput = fc
  .array(
    fc.oneof(
      { weight: 8, arbitrary: fc.constantFrom(...FRAGMENTS).map((text) => Buffer.from(text)) },
      { weight: 3, arbitrary: fc.constantFrom(...SEQUENCES).map((text) => Buffer.from(`\x1b${text}`)) },
      { weight: 1, arbitrary: fc.uint8Array({ maxLength: 3 }) },
    ),
    { maxLength: 80, size: 'max' },
  )
  .map((parts) => Buffer.concat(parts));

export function clean(...chunks) {
  const cleaner = new Cleaner(0, mask);
  const pieces = [...chunks.flatMap((chunk) => cleaner.write(Buffer.from(chunk))), ...cleaner.end()];
  return pieces.map(({ text }) => text).join('');
}
