import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Writes a ticket in LLMASS's layout. Without `input` it is the empty file of a command that never finished. */
export function writeLlmassTicket(sessions, session, number, input, output, { base64 = true } = {}) {
  const fields = [
    'HELLO LLM, YOU SUBMITTED A REQUEST AND THESE ARE RESULTS!',
    'TYPE: synchronous',
    `SESSION: ${session}`,
    `TICKET: ${number}`,
    'DURATION: 5.909283ms',
    'NEXT:',
    'Some advice.',
    ...(base64 && input ? ['B64INPUT:', Buffer.from(input).toString('base64')] : []),
    'INPUT:',
    input,
    'OUTPUT:',
  ];
  const parts = input === undefined ? [] : [`${fields.join('\n\n')}\n\n`, output, '\n\n'];
  mkdirSync(join(sessions, session), { recursive: true });
  writeFileSync(
    join(sessions, session, `${String(number).padStart(2, '0')}.ticket`),
    Buffer.concat(parts.map((part) => Buffer.from(part))),
  );
}
