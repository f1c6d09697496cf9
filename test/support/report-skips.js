import { lacks, NEEDS } from './tools.js';

/** Names what a run cannot test. In CI only what is optional may be skipped. */
export default function reportSkips() {
  const missing = Object.entries(NEEDS).filter(([name]) => lacks(name));
  const lines = missing.map(([name, { tests }]) => `Skipped the tests of ${tests}: they need ${name}.`);
  if (missing.some(([, { optional }]) => !optional) && process.env.CI)
    throw new Error(`CI must run every test.\n${lines.join('\n')}`);
  return () => lines.length > 0 && console.log(lines.join('\n'));
}
