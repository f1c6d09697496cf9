import { readFileSync } from 'node:fs';

/** What `shellgate install` would do about one file. `shown` is the part that the owner reads first. */
export type PlannedFile = { path: string } & (
  | { action: 'create'; text: string; shown: string; owner?: { uid: number; gid: number } }
  | { action: 'extend'; text: string; shown: string; before: string }
  | { action: 'keep' }
  /** The file is the owner's own work, and only they can fit `shown` into it. */
  | { action: 'leave'; reason: string; shown: string }
);

export function fillTemplate(name: string, values: Record<string, string> = {}): string {
  const template = readFileSync(new URL(`templates/${name}`, import.meta.url), 'utf8');
  return template.replace(/\{\{(\w+)\}\}/g, (placeholder, key: string) => values[key] ?? placeholder);
}
