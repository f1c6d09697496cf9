import crypto, { createHash, timingSafeEqual } from 'node:crypto';

export function sha256(data: string | Buffer): string {
  // The quicker form came with Node 20.12.
  return crypto.hash?.('sha256', data) ?? createHash('sha256').update(data).digest('hex');
}

/** The time that it takes does not show where `given` goes wrong. */
export function safeEqual(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}
