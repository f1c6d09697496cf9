import { readdirSync } from 'node:fs';

const ROOT = new URL('../', import.meta.url);
/** Packages that are imported by name on first use. */
const PACKAGES = ['execa', 'marked', 'piscina'];

/**
 * Loads all that is otherwise loaded on first use. Node remembers a failed import for good, so where descriptors may
 * run out, a route that was first used at such a moment would never work.
 */
export async function preload(): Promise<void> {
  const files = readdirSync(ROOT, { recursive: true, encoding: 'utf8' });
  const modules = files.filter((name) => name.endsWith('.js') && !/^cli\/|\/assets\//.test(name));
  // One at a time, since each opens many files at once. One that fails is reported to whoever needs it.
  for (const name of [...PACKAGES, ...modules.map((path) => new URL(path, ROOT).href)])
    await import(name).catch(() => {});
}
