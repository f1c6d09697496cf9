import koffi from 'koffi';
import type { TtyModes } from './pty.js';

// Node has no binding for these calls, and starting `stty` for each would take longer than a key may.

const SYSTEM =
  process.platform === 'darwin'
    ? { localFlagsAt: 24, ICANON: 0x100, FIOCLEX: 0x20006601, lineLimit: 1023 }
    : { localFlagsAt: 12, ICANON: 0x2, FIOCLEX: 0x5451, lineLimit: 4095 };
const ECHO = 0x8;
const POLLIN = 0x1;

const libc = koffi.load(null);
const tcgetattr = libc.func('int tcgetattr(int, void *)');
const tcgetpgrp = libc.func('int tcgetpgrp(int)');
const ioctl = libc.func('int ioctl(int, unsigned long)');
const poll = libc.func('int poll(void *, unsigned long, int)');

const struct = Buffer.alloc(128);

export const LINE_LIMIT = SYSTEM.lineLimit;

export function readModes(descriptor: number): TtyModes {
  if (tcgetattr(descriptor, struct) !== 0) return { canonical: true, echo: true };
  const flags = struct.readUInt32LE(SYSTEM.localFlagsAt);
  return { canonical: (flags & SYSTEM.ICANON) !== 0, echo: (flags & ECHO) !== 0 };
}

export function foregroundGroup(master: number): number {
  return tcgetpgrp(master);
}

/** node-pty leaves its descriptor to every later child, which could then type into this terminal, and keep it open. */
export function closeOnExec(descriptor: number): void {
  ioctl(descriptor, SYSTEM.FIOCLEX);
}

/** Linux delivers input in the background. Before it answers no, it finishes that, and so has woken any reader. */
export function isReadable(descriptor: number): boolean {
  struct.writeInt32LE(descriptor, 0);
  struct.writeUInt32LE(POLLIN, 4);
  return poll(struct, 1, 0) > 0 && (struct.readUInt16LE(6) & POLLIN) !== 0;
}
