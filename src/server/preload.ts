import { readdirSync } from 'node:fs';
import { DESCRIPTOR_LIMIT } from '../base/descriptors.js';

const ROOT = new URL('../', import.meta.url);
/** Packages that open many files, or that are imported by name on first use. */
const PACKAGES = ['zod/v4/locales', 'zod', 'execa', 'marked', 'piscina'];
/** The folders with the fewest imports come first, so that no module has many left to open. */
const FIRST = [
  'base',
  'store',
  'output',
  'access',
  'policy',
  'hosts',
  'runners',
  'work',
  'replies',
  'operations',
  'app',
];
// Above this limit, connections leave enough descriptors for any import.
const PRELOAD_AT_DESCRIPTORS = 4096;

/**
 * Loads all that is otherwise loaded on first use. Node remembers a failed import for good, so where descriptors may
 * run out, a route that was first used at such a moment would never work.
 */
export async function preloadIfFewDescriptors(): Promise<void> {
  if (DESCRIPTOR_LIMIT > PRELOAD_AT_DESCRIPTORS) return;
  const files = readdirSync(ROOT, { recursive: true, encoding: 'utf8' });
  const modules = files.filter((name) => name.endsWith('.js') && !/^cli\/|\/(assets|holder)\//.test(name));
  const rank = (name: string) => FIRST.indexOf(name.split('/', 1)[0] as string) + 1 || FIRST.length + 1;
  modules.sort((a, b) => rank(a) - rank(b));
  // One at a time, since each opens many files at once. One that fails is reported to whoever needs it.
  for (const name of [...PACKAGES, ...modules.map((path) => new URL(path, ROOT).href)])
    await import(name).catch(() => {});
}
