import { setFlagsFromString } from 'node:v8';

// Left alone, V8 keeps some 40 MB of empty heap for a program that holds 20. Both flags are read as the heap grows, so
// they work from here. A program that embeds the gateway keeps its own.

/** Call it before the libraries load. */
export function holdYoungHeap(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}

/** Call it after they have, since it slows loading. */
export function holdOldHeap(): void {
  setFlagsFromString('--optimize-for-size');
}
