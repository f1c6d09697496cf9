import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join, relative } from 'node:path';
import { hasExpired } from '../../access/key-files.js';
import type { KeyRing } from '../../access/key-ring.js';
import { isPlain } from '../../access/sandbox-config.js';
import type { Emitter } from '../../base/emitter.js';
import { ifPresent, readAt, withFile } from '../../base/files.js';
import type { Notice } from '../../base/notice.js';
import { memorySize } from '../../base/sandbox-summary.js';
import type { Places } from '../../hosts/places.js';
import type { Limits, timesMet } from '../../hosts/sandbox/limits.js';
import type { Listener } from '../../hosts/sandbox/listeners.js';
import type { SetAside } from '../../hosts/sandbox/protect/set-aside.js';
import { keyFolder } from '../../hosts/sandbox/sandbox-processes.js';
import type { SandboxServices, SharedSpace } from '../../hosts/sandbox/shared-space.js';
import type { OpenTicket } from '../../runners/runner.js';
import type { DataFolder } from '../../store/data-folder.js';
import type { Ending, TicketRequest } from '../../store/tickets/ticket.js';
import type { Approvals } from '../approvals/approvals.js';
import { messageJob } from '../jobs/owner-jobs.js';
import { HostConsent } from './host-consent.js';
import type { KeyWorkParts } from './key-work.js';
import { isAtWork, liveTerminals, runningTickets, setNote, sourceOf, submitFor } from './key-work.js';

// Without a cgroup nothing counts how often a limit was met, so the end of a failed command's output has to tell.
const TAIL_BYTES = 4096;
// A terminal counts as at work for this long after it was last seen so, or was typed into.
const AFTER_TERMINAL_MS = 1000;
const SIGNS = {
  memory:
    /cannot allocate|out of memory|MemoryError|bad_alloc|allocation (of \d+ bytes )?failed|failed to allocate|memory exhausted|ENOMEM/i,
  processes:
    /Resource temporarily unavailable|EAGAIN|can(not|'t) (fork|start new thread)|unable to create (native )?thread/i,
};

export interface SandboxWorkParts extends KeyWorkParts {
  keys: KeyRing;
  places: Places;
  approvals: Approvals;
  data: DataFolder;
  noticed: Emitter<[Notice]>;
}

/** Connects sandboxes to tickets: it serves their proxies, and says what their walls did to a command. */
export class SandboxWork implements SandboxServices {
  /** Has the server take a connection from a sandbox, as one that is not local. */
  toGateway = (socket: Socket): void => void socket.destroy();
  readonly #busyUntil = new Map<string, number>();
  readonly #consent: HostConsent;
  readonly #metBefore = new WeakMap<TicketRequest, ReturnType<typeof timesMet>>();

  constructor(private readonly parts: SandboxWorkParts) {
    this.#consent = new HostConsent(parts);
    parts.terminals.typedInto.on(({ record }) => record.sandbox && record.key_id && this.expectWork(record.key_id));
  }

  /** Takes up the sandboxes that an earlier gateway left running. */
  async resume(): Promise<void> {
    const { keys, places, data } = this.parts;
    for (const { id, sandbox } of keys.all().filter((key) => !hasExpired(key))) {
      if (!sandbox || isPlain(sandbox) || !existsSync(join(keyFolder(data.sandboxes, id), 'hold'))) continue;
      const { shared } = await places.sandboxOf(id, sandbox);
      await shared.resume().catch(this.onError);
      if (liveTerminals(this.parts, id).length === 0) continue;
      // Nobody knows whether its terminals were at work while no gateway ran.
      this.expectWork(id);
      await shared.protection?.check('full').catch(this.onError);
    }
  }

  async serve(keyId: string, anchor: number, listeners: Listener[]): Promise<() => void> {
    const [{ serveProxy }, { HostGate }] = await Promise.all([import('./proxy.js'), import('./host-gate.js')]);
    return serveProxy(listeners, new HostGate(this.parts, this.#consent, keyId, anchor), (socket) => {
      // The way is there for an agent in a terminal, and is closed to a key that has none open.
      if (liveTerminals(this.parts, keyId).length > 0) this.toGateway(socket);
      else socket.destroy();
    });
  }

  /** A terminal that waits at a prompt is not at work, so the owner can make their own files while one is open. */
  async isBusy(keyId: string): Promise<boolean> {
    const known = () =>
      runningTickets(this.parts, keyId).length > 0 || performance.now() < (this.#busyUntil.get(keyId) ?? 0);
    const before = known();
    if ((await Promise.all(liveTerminals(this.parts, keyId).map(isAtWork))).includes(true)) this.expectWork(keyId);
    return before || known();
  }

  expectWork(keyId: string): void {
    this.#busyUntil.set(keyId, performance.now() + AFTER_TERMINAL_MS);
  }

  onSetAside(keyId: string, files: SetAside[]): void {
    const { parts } = this;
    const key = parts.keys.byId(keyId);
    if (!key) return;
    const names = files.map(({ path }) => relative(key.sandbox?.directory ?? '/', path));
    const advice =
      'it could run outside the sandbox, so only the owner may make it. If git tracks it, do not commit its deletion.';
    for (const ticket of runningTickets(parts, keyId))
      for (const name of names) setNote(parts, ticket, `file ${name}`, `${name} was removed: ${advice}`);
    const moves = files.map(
      ({ id, path, keptAt }) => `${path} is now ${keptAt}. To put it back: shellgate set-aside restore ${id}`,
    );
    const text = [
      `This appeared while the key ${key.name} was at work, and could run outside its sandbox, so the gateway has set it aside.`,
      ...moves,
    ].join('\n');
    const job = messageJob(parts.noticed, { session: sourceOf(parts, key, undefined).session, host: null, text });
    submitFor(parts, key, job, { operation: 'set_aside', paths: names }).catch(this.onError);
  }

  readonly onError = (err: unknown): void => this.parts.logger.error({ err }, 'a sandbox could not be looked after');

  async before({ request }: OpenTicket): Promise<void> {
    const limits = (await this.#sharedBy(request))?.anchored?.limits;
    if (limits) this.#metBefore.set(request, (await import('../../hosts/sandbox/limits.js')).timesMet(limits));
  }

  async after(ticket: OpenTicket, { exitCode, status }: Ending): Promise<void> {
    const { request, file } = ticket;
    const shared = await this.#sharedBy(request);
    await shared?.protection?.check('full').catch(this.onError);
    const limits = shared?.anchored?.limits;
    if (!limits?.memory && !limits?.processes) return;
    const now = (await import('../../hosts/sandbox/limits.js')).timesMet(limits);
    const failed = status !== 'done' || exitCode !== 0;
    const start = file.outputStart + Math.max(0, file.outputBytes() - TAIL_BYTES);
    const tail =
      (failed &&
        ifPresent(() => withFile(file.path, 'r', (descriptor) => readAt(descriptor, start, TAIL_BYTES).toString()))) ||
      '';
    for (const name of ['memory', 'processes'] as const) {
      const limit = limits[name];
      // After a restart the earlier count is not known, and only a failure is put down to the limit.
      const met = limit?.cgroup
        ? now[name] > (this.#metBefore.get(request)?.[name] ?? (failed ? 0 : now[name]))
        : SIGNS[name].test(tail);
      if (limit && met) setNote(this.parts, ticket, name, limitNote(name, limit));
    }
  }

  async #sharedBy({ keyId, host, toOwner }: TicketRequest): Promise<SharedSpace | undefined> {
    const sandbox = keyId && host === null && !toOwner ? this.parts.keys.byId(keyId)?.sandbox : undefined;
    return keyId && sandbox && !isPlain(sandbox)
      ? (await this.parts.places.sandboxOf(keyId, sandbox)).shared
      : undefined;
  }
}

function limitNote(name: keyof Limits, { most, cgroup }: { most: number; cgroup: string | null }): string {
  const reached = cgroup ? 'reached' : 'probably reached';
  if (name === 'processes')
    return `The sandbox ${reached} its limit of ${most} processes and threads, so another could not start.`;
  return `The sandbox ${reached} its memory limit of ${memorySize(most)}${cgroup ? ', so a process was killed' : ' for one process'}.`;
}
