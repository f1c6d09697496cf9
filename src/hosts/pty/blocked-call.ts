import { readFileSync, readlinkSync, readSync } from 'node:fs';
import { withFile } from '../../base/files.js';

type Call = 'read' | 'poll' | 'ppoll' | 'select' | 'epoll' | 'epoll2' | 'futex' | 'sigwait';

/** By system call number. `read` stands for readv and splice too, and `select` for pselect6. */
const CALLS: Partial<Record<NodeJS.Architecture, Record<number, Call>>> = {
  x64: {
    0: 'read',
    7: 'poll',
    19: 'read',
    23: 'select',
    128: 'sigwait',
    202: 'futex',
    232: 'epoll',
    270: 'select',
    271: 'ppoll',
    275: 'read',
    281: 'epoll',
    441: 'epoll2',
  },
  arm64: {
    22: 'epoll',
    63: 'read',
    65: 'read',
    72: 'select',
    73: 'ppoll',
    76: 'read',
    98: 'futex',
    137: 'sigwait',
    441: 'epoll2',
  },
};

// A terminal is among a program's first descriptors, and a server may have a million.
const MAX_DESCRIPTORS = 256;
const READABLE = 0x1;

export const KNOWS_CALLS = process.platform === 'linux' && process.arch in CALLS;

export interface InputWait {
  descriptors: number[];
  polls: boolean;
  /** It gives up within a second, as a program does that is about to draw its next frame. */
  brief: boolean;
}

/** The input that a thread is blocked on, if any. Throws where /proc does not show it, as for a setuid program. */
export function readInputWait(thread: string): InputWait | undefined {
  const { call, args } = readCall(thread);
  const address = (index: number) => BigInt(args[index] ?? 0);
  const int = (index: number) => Number(BigInt.asIntN(32, address(index)));
  const memory = (index: number, length: number) => readMemory(thread, address(index), length);
  const briefMs = (index: number) => int(index) >= 0 && int(index) < 1000;
  const briefTime = (index: number) => address(index) !== 0n && memory(index, 8).readBigUInt64LE() === 0n;

  switch (call) {
    case 'read':
      return { descriptors: [int(0)], polls: false, brief: false };
    case 'poll':
    case 'ppoll': {
      const descriptors = polled(memory(0, Math.min(int(1), MAX_DESCRIPTORS) * 8)).flatMap((each) =>
        withWatched(thread, each),
      );
      return { descriptors, polls: true, brief: call === 'poll' ? briefMs(2) : briefTime(2) };
    }
    case 'select': {
      const count = address(1) === 0n ? 0 : Math.min(int(0), MAX_DESCRIPTORS);
      return { descriptors: selected(memory(1, Math.ceil(count / 8)), count), polls: true, brief: briefTime(4) };
    }
    case 'epoll':
    case 'epoll2':
      return { descriptors: watched(thread, int(0)), polls: true, brief: call === 'epoll' ? briefMs(3) : briefTime(3) };
    default:
      return undefined;
  }
}

/** Whether a thread sleeps until another one, or a signal, wakes it. */
export function isParked(thread: string): boolean {
  const { call, args } = readCall(thread);
  return (call === 'futex' && args[3] === '0x0') || (call === 'sigwait' && args[2] === '0x0');
}

function readCall(thread: string): { call: Call | undefined; args: string[] } {
  const [number, ...args] = readFileSync(`${thread}/syscall`, 'latin1').trim().split(' ');
  return { call: CALLS[process.arch]?.[Number(number)], args };
}

function readMemory(thread: string, address: bigint, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  if (length > 0) withFile(`${thread}/mem`, 'r', (descriptor) => readSync(descriptor, bytes, 0, length, address));
  return bytes;
}

function polled(entries: Buffer): number[] {
  const descriptors: number[] = [];
  for (let at = 0; at < entries.length; at += 8) {
    if (entries.readUInt16LE(at + 4) & READABLE) descriptors.push(entries.readInt32LE(at));
  }
  return descriptors;
}

function selected(bits: Buffer, count: number): number[] {
  return Array.from({ length: count }, (_, index) => index).filter((at) => (bits[at >> 3] ?? 0) & (1 << (at & 7)));
}

/** A program may poll an epoll descriptor that in turn watches the terminal, as Racket does. */
function withWatched(thread: string, descriptor: number): number[] {
  const isEpoll = descriptor > 2 && readlinkSync(`${thread}/fd/${descriptor}`) === 'anon_inode:[eventpoll]';
  return isEpoll ? [descriptor, ...watched(thread, descriptor)] : [descriptor];
}

function watched(thread: string, epoll: number): number[] {
  const entries = readFileSync(`${thread}/fdinfo/${epoll}`, 'latin1').matchAll(/^tfd:\s*(\d+) events:\s*(\w+)/gm);
  return [...entries]
    .filter(([, descriptor, events = '']) => Number(descriptor) < MAX_DESCRIPTORS && Number(`0x${events}`) & READABLE)
    .map(([, descriptor]) => Number(descriptor));
}
