import { spawn } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import * as z from 'zod';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { ifPresent, makeFolder, parseJson, readText, replaceFile, withFile } from '../../base/files.js';
import { processIdentity } from '../../base/process-table.js';
import { cgroupsOf, limitsSchema, outerLimits, setUpLimits } from './limits.js';
import { unavailable } from './sandbox-errors.js';

const recordSchema = z.object({ version: z.literal(1), pid: z.int(), identity: z.string(), limits: limitsSchema });

/** The process that has a key's namespaces, and the limits that were set up with it. */
export type Anchored = z.infer<typeof recordSchema>;

export const scriptPath = (name: string) => fileURLToPath(new URL(`scripts/${name}`, import.meta.url));

/**
 * A key's commands and each of its terminals are sandboxes of their own. They all join one user and network namespace,
 * which a small process holds for as long as any of them runs, also through a restart of the gateway.
 */
export class Anchor {
  readonly #fifo: string;
  readonly #record: string;
  #held: number | undefined;
  #pending: Promise<Anchored> | undefined;

  /** `folder` is the key's own, where no sandbox can write. */
  constructor(
    private readonly folder: string,
    private readonly confinement: SandboxConfig,
    private readonly env: Record<string, string>,
  ) {
    this.#fifo = join(folder, 'hold');
    this.#record = join(folder, 'anchor.json');
  }

  /** The one that is running, if any. It then lasts until `release`. */
  async find(): Promise<Anchored | undefined> {
    this.#held ??= ifPresent(() => openSync(this.#fifo, 'r+'));
    const known = recordSchema.safeParse(parseJson(readText(this.#record))).data;
    return known && (await processIdentity(known.pid)) === known.identity ? known : undefined;
  }

  findOrStart(): Promise<Anchored> {
    this.#pending ??= this.find()
      .then((found) => found ?? this.#start())
      .finally(() => {
        this.#pending = undefined;
      });
    return this.#pending;
  }

  /** The words that run a program in the namespaces, as their root. */
  enter({ pid }: Anchored): string[] {
    return [
      'nsenter',
      '--preserve-credentials',
      `--user=/proc/${pid}/ns/user`,
      ...(this.confinement.network ? [] : [`--net=/proc/${pid}/ns/net`]),
    ];
  }

  /** The words that start a sandbox there, under the limits. bwrap's other arguments follow. */
  bwrap(anchored: Anchored): string[] {
    const user = ['--uid', String(process.getuid?.()), '--gid', String(process.getgid?.())];
    const limited = [...OWN_SCRIPT, scriptPath('enter.sh'), this.#fifo, ...outerLimits(anchored.limits), '--'];
    return [...limited, ...this.enter(anchored), '--', 'bwrap', '--sync-fd', '9', ...user];
  }

  async release(): Promise<void> {
    await this.#pending?.catch(() => {});
    if (this.#held !== undefined) closeSync(this.#held);
    this.#held = undefined;
  }

  async #start(): Promise<Anchored> {
    const { env, confinement } = this;
    makeFolder(this.folder);
    if (!existsSync(this.#fifo)) await execa('mkfifo', ['-m', '600', this.#fifo], { env, extendEnv: false });
    this.#held ??= openSync(this.#fifo, 'r+');
    const limits = setUpLimits(confinement);
    const args = [
      ...OWN_SCRIPT.slice(1),
      scriptPath('anchor.sh'),
      confinement.network ? '' : '--unshare-net',
      ...cgroupsOf(limits),
    ];
    const child = withFile(this.#fifo, 'r', (stdin) =>
      spawn('bash', args, { cwd: '/', env, detached: true, stdio: [stdin, 'pipe', 'pipe', 'pipe'] }),
    );
    child.on('error', () => {}).unref();
    const streams = child.stdio.slice(1, 4) as [Readable, Readable, Readable];
    const said = text(streams[1]).catch(() => '');
    try {
      const [ready, info] = await Promise.all([
        firstMatch(streams[0], /ready/),
        firstMatch(streams[2], /"child-pid": *(\d+)\D/),
      ]);
      const pid = Number(info?.[1]);
      const identity = ready && pid ? await processIdentity(pid) : undefined;
      if (!identity) throw unavailable(await said);
      const anchored: Anchored = { version: 1, pid, identity, limits };
      replaceFile(this.#record, JSON.stringify(anchored));
      return anchored;
    } finally {
      for (const stream of streams) stream.destroy();
    }
  }
}

/** `-p` keeps bash from reading BASH_ENV. */
const OWN_SCRIPT = ['bash', '--norc', '-p'];

/** Resolves as soon as what the stream has given matches, or with nothing at its end. */
export function firstMatch(stream: Readable, pattern: RegExp): Promise<RegExpExecArray | undefined> {
  let read = '';
  return new Promise((resolve) => {
    stream.once('close', () => resolve(undefined));
    stream.on('data', (chunk) => {
      read += chunk;
      const match = pattern.exec(read);
      if (match) resolve(match);
    });
  });
}
