import { lacks, NEEDS } from './tools.js';

/** Names what a run cannot test. In CI nothing may be skipped. */
export default function reportSkips() {
  const lines = Object.entries(NEEDS)
    .filter(([name]) => lacks(name))
    .map(([name, { tests }]) => `Skipped the tests of ${tests}: they need ${name}.`);
  if (lines.length > 0 && process.env.CI) throw new Error(`CI must run every test.\n${lines.join('\n')}`);
  return () => lines.length > 0 && console.log(lines.join('\n'));
}
