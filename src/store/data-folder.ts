import { randomUUID } from 'node:crypto';
import { accessSync, constants, readdirSync, renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { ifPresent, makeFolder } from '../base/files.js';

const DISCARDED = 'discarded-';

/** Where everything is in `SESSIONS_DIR`. docs/tickets.md lists the files. */
export class DataFolder {
  readonly own: string;
  readonly shells: string;
  readonly remoteShells: string;
  readonly blanks: string;
  readonly keys: string;
  readonly approvals: string;
  readonly allowances: string;
  readonly inbox: string;
  readonly notices: string;
  readonly grants: string;
  readonly agents: string;
  readonly audit: string;
  readonly events: string;
  readonly checkpoints: string;
  readonly sandboxes: string;
  readonly hosts: string;
  readonly sockets: string;
  /** The sockets of the processes that hold terminals. */
  readonly holders: string;
  readonly removed: string;
  readonly signedOut: string;
  /** What `shellgate share` and the gateway tell each other. */
  readonly share: string;
  /** Where the gateway that last used the folder listened. */
  readonly address: string;
  /** Of a gateway that `shellgate mcp` or `shellgate share` started. */
  readonly log: string;

  constructor(readonly root: string) {
    this.own = join(root, '.shellgate');
    this.shells = join(this.own, 'shells');
    this.remoteShells = join(this.own, 'linked-shells');
    this.keys = join(this.own, 'keys');
    this.approvals = join(this.own, 'approvals');
    this.allowances = join(this.own, 'allowances');
    this.inbox = join(this.own, 'inbox');
    this.notices = join(this.own, 'notices');
    this.agents = join(this.own, 'agents');
    this.grants = join(this.own, 'grants');
    this.audit = join(this.own, 'audit');
    this.events = join(this.own, 'events');
    this.checkpoints = join(this.own, 'checkpoints');
    this.sandboxes = join(this.own, 'sandboxes');
    this.hosts = join(this.own, 'hosts');
    this.sockets = join(this.own, 'ssh');
    this.holders = join(this.own, 'terminals');
    this.removed = join(this.own, 'removed');
    this.signedOut = join(this.own, 'signed-out');
    this.share = join(this.own, 'share');
    this.address = join(this.own, 'address');
    this.log = join(this.own, 'gateway.log');
    this.blanks = join(this.own, 'blanks');
  }

  prepare(): void {
    makeFolder(this.shells);
    makeFolder(this.blanks);
    accessSync(this.root, constants.R_OK | constants.W_OK | constants.X_OK);
  }

  // These three are asked for many times in each request, and a session's name is always one plain part of a path.

  ticketsOf(session: string): string {
    return `${this.root}/${session}`;
  }

  stateOf(session: string): string {
    return `${this.own}/sessions/${session}`;
  }

  /** The ids of requests that cleared a session have to outlive it. */
  idsOf(session: string, lasting: boolean): string {
    return lasting ? `${this.own}/clear-ids/${session}` : `${this.stateOf(session)}/ids`;
  }

  /** The folders are gone at once, each whole, before the slow work of deleting what they hold. */
  async discard(...folders: string[]): Promise<void> {
    const moved = folders.flatMap((folder) => {
      const target = join(this.own, DISCARDED + randomUUID());
      const gone = ifPresent(() => {
        renameSync(folder, target);
        return target;
      });
      return gone ?? [];
    });
    for (const folder of moved) await rm(folder, { recursive: true, force: true });
  }

  /** Finishes what `discard` was doing when a gateway stopped. */
  async emptyDiscarded(): Promise<void> {
    for (const name of readdirSync(this.own).filter((entry) => entry.startsWith(DISCARDED))) {
      await rm(join(this.own, name), { recursive: true, force: true });
    }
  }
}
