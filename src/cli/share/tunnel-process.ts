import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { userEnvironment } from '../../hosts/environment.js';
import { visible } from '../../output/invisible.js';
import { publicUrl, type Tunnel } from './choose-tunnel.js';

const SCRIPT = fileURLToPath(new URL('scripts/run-tunnel.sh', import.meta.url));
const KEPT_LINES = 8;
const OUTPUT_GRACE_MS = 1000;

/** One run of a tunnel's program. */
export class TunnelProcess {
  /** The address that it printed last, or the one that it was given. */
  url: string | undefined;
  ready: boolean;
  running = true;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #ended: Promise<void>;
  #lines: string[] = [];

  constructor(
    private readonly tunnel: Tunnel,
    command: string[],
    private readonly ownerKey: string,
  ) {
    this.url = tunnel.address ? undefined : tunnel.values.url;
    this.ready = !tunnel.ready;
    const env = userEnvironment(process.env, ownerKey);
    // In a group of its own it does not get the terminal's Ctrl+C, which would look like a tunnel that dropped.
    const child = spawn('bash', ['--norc', '-p', SCRIPT, ...command], { env, detached: true });
    this.#child = child;
    child.stdin.on('error', () => {});
    for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', (line) => this.#read(line));
    child.once('error', (error) => this.#read(error.message));
    // Node closes stdin when the program ends, and the script then ends the rest of the group. A process that has left
    // the group could hold the pipes open for ever.
    child.once('exit', () => {
      setTimeout(() => [child.stdout.destroy(), child.stderr.destroy()], OUTPUT_GRACE_MS).unref();
    });
    this.#ended = new Promise((resolve) =>
      child.once('close', () => {
        this.running = false;
        resolve();
      }),
    );
  }

  /** Its last lines since this was last asked, indented, each after a line break. */
  takeOutput(): string {
    const lines = this.#lines;
    this.#lines = [];
    return lines.map((line) => `\n  ${line}`).join('');
  }

  stop(): Promise<void> {
    this.#child.stdin.destroy();
    return this.#ended;
  }

  #read(raw: string): void {
    const line = stripVTControlCharacters(raw).trim();
    if (!line) return;
    this.url = publicUrl(this.tunnel.address?.exec(line)?.[1] ?? '') ?? this.url;
    this.ready ||= !!this.tunnel.ready?.test(line);
    // A tunnel logs the URL of a request that failed, and that may hold a key.
    const masked = line.replaceAll(this.ownerKey, '…').replace(/(?<=\b(?:hash|sig)=)[^\s&"]+|sg_\w{48}/g, '…');
    this.#lines = [...this.#lines, visible(masked.slice(0, 500))].slice(-KEPT_LINES);
  }
}
