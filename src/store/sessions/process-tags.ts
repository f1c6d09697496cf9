import { createHash, randomInt } from 'node:crypto';

// A tag is a number that all processes of one command carry: the session's prefix, then nine digits for the ticket.
// It has to fit a resource limit, which ends at 2^63, so a prefix has ten digits and stays below 9,223,372,036.

const NUMBER_DIGITS = 9;

// Counted up, so that one gateway never repeats a prefix, from a random start, so that two are unlikely to meet.
let nextPrefix = randomInt(1e9, 9e9);

export function newPrefix(): string {
  return String(nextPrefix++);
}

/** For a record without `tags`. These prefixes have nine digits, so they equal no new one. */
export function prefixFromPath(folder: string): string {
  return String(1e8 + (createHash('sha256').update(folder).digest().readUInt32BE() % 9e8));
}

export function isFromPath(prefix: string): boolean {
  return prefix.length === 9;
}

export function tagOf(prefix: string, number: number): string {
  return prefix + String(number).padStart(NUMBER_DIGITS, '0');
}

export function prefixOf(tag: string): string {
  return tag.slice(0, -NUMBER_DIGITS);
}
