import { setFlagsFromString } from 'node:v8';

// Left alone, V8 keeps some 40 MB of empty heap for a program that holds 20. These flags are read as the heap grows, so
// they work from here. A program that embeds the gateway keeps its own.

/** Call it before the libraries load. */
export function holdYoungHeap(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}

/** Call it after they have, since it slows loading. The heap is collected when it has grown by 30%. */
export function holdOldHeap(): void {
  setFlagsFromString('--heap-growing-percent=30');
  // Waking other threads costs more than collecting so small a young heap.
  setFlagsFromString('--no-parallel-scavenge');
}

/** Optimizing code that runs once, while the libraries load, costs 4 MB and gains no time. */
export async function withoutOptimizing<T>(load: () => Promise<T>): Promise<T> {
  setFlagsFromString('--no-opt');
  try {
    return await load();
  } finally {
    setFlagsFromString('--opt');
  }
}
