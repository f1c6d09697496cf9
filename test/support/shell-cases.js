import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

export const CASES = JSON.parse(readFileSync(new URL('../shell/cases.json', import.meta.url), 'utf8'));

/** The session must be new, and in an empty directory. */
export async function checkCase(gateway, { steps }, session) {
  for (const step of steps) {
    const result = await gateway.shell(step.cmd, { session });
    expect(result).toMatchObject({ status: 'done', exit_code: step.exit_code, output_gap: false });
    if ('output' in step) expect(result.output).toBe(step.output);
    if ('contains' in step) expect(result.output).toContain(step.contains);
    if ('lacks' in step) expect(result.output).not.toContain(step.lacks);
    if ('at_most_chars' in step) expect(result.output.length).toBeLessThanOrEqual(step.at_most_chars);
    // Shown without a clock: the reply has come, and the background child is still there to be stopped.
    if ('within_s' in step) {
      expect((await gateway.json('/cancel', { session, ticket: result.ticket })).note).toContain('left running: 1');
    }
  }
}
