import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { createOnce, makeFolder, namesIn, parseJson, readText } from '../base/files.js';
import type { DataFolder } from '../store/data-folder.js';
import { damaged } from '../store/records.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import { sha256 } from './digests.js';
import type { Key } from './key-files.js';
import { addKey, KEY_SHAPE, keyPath, newSecret, readKey } from './key-files.js';
import type { KeyRing } from './key-ring.js';

/** The named key with which the owner's agents act, since none may have HASH. */
const FOR_OWNER = 'owners-agents';
// A terminal that has not started by then is taken for one that never will.
const UNSTARTED_MS = 7 * 86_400_000;

const recordSchema = z.lazy(() =>
  z.strictObject({
    version: z.literal(1),
    key_id: z.string(),
    session: z.string(),
    epoch: z.string(),
    terminal: z.string(),
    generation: z.int(),
    made_at: z.number(),
  }),
);

type AgentRecord = z.infer<typeof recordSchema>;

export interface AgentKeysParts {
  data: DataFolder;
  keys: KeyRing;
  sessions: SessionStore;
  /** The terminal of that name as it is now, if there has ever been one. */
  terminalOf(session: Session, name: string): { generation: number; live: boolean } | undefined;
}

/**
 * Keys for agents that are started in terminals. Each stands for its starter's own key, and so has the same policy,
 * sandbox, limits and end. It works only in its session's subtree, and only while its terminal is open.
 */
export class AgentKeys {
  constructor(private readonly parts: AgentKeysParts) {}

  /** For the next start of that terminal. Gives the secret, which is stored hashed. */
  make(starter: Key | undefined, session: Session, terminal: string): string {
    const { data, terminalOf } = this.parts;
    this.#removeEnded();
    const generation = (terminalOf(session, terminal)?.generation ?? 0) + 1;
    const key_id = (starter ?? this.#ownersKey()).id;
    const record: AgentRecord = {
      version: 1,
      key_id,
      session: session.name,
      epoch: session.record.epoch,
      terminal,
      generation,
      made_at: Date.now(),
    };
    const secret = newSecret();
    makeFolder(data.agents);
    createOnce(this.#path(secret), JSON.stringify(record));
    return secret;
  }

  /** For a terminal that was not started after all. */
  withdraw(secret: string): void {
    rmSync(this.#path(secret), { force: true });
  }

  bySecret(guess: string): Key | undefined {
    const record = KEY_SHAPE.test(guess) ? read(this.#path(guess)) : undefined;
    const key = record && this.#stateOf(record) === 'open' ? this.parts.keys.byId(record.key_id) : undefined;
    if (!record || !key) return undefined;
    const root = record.session;
    return { ...key, sessions: key.sessions ?? ['*'], subtree: { root, has: (name) => this.#isBelow(root, name) } };
  }

  /** A name that is still free counts, since the session is then made under `root`. */
  #isBelow(root: string, name: string): boolean {
    const { sessions } = this.parts;
    const above = new Set([sessions.find(name)?.name ?? root]);
    for (const each of above) above.add(sessions.find(each)?.record.parent ?? each);
    return above.has(root);
  }

  #stateOf({ session: name, epoch, terminal, generation }: AgentRecord): 'unstarted' | 'open' | 'ended' {
    const session = this.parts.sessions.find(name);
    if (session?.record.epoch !== epoch) return 'ended';
    const now = this.parts.terminalOf(session, terminal);
    if (!now || now.generation < generation) return 'unstarted';
    return now.generation === generation && now.live ? 'open' : 'ended';
  }

  #ownersKey(): Key {
    const folder = this.parts.data.keys;
    const unlimited = { sessions: null, hosts: null, expires_at: null, policy: null, sandbox: null };
    // Its own secret is dropped.
    if (!readKey(folder, FOR_OWNER)) addKey(folder, { name: FOR_OWNER, role: 'agent', ...unlimited });
    const key = readKey(folder, FOR_OWNER);
    if (!key) throw damaged(keyPath(folder, FOR_OWNER), "The machine's owner can revoke that key.");
    return key;
  }

  #removeEnded(): void {
    const folder = this.parts.data.agents;
    for (const name of namesIn(folder)) {
      const record = read(join(folder, name));
      const state = record && this.#stateOf(record);
      if (state === 'ended' || (state === 'unstarted' && Date.now() - (record?.made_at ?? 0) > UNSTARTED_MS))
        rmSync(join(folder, name), { force: true });
    }
  }

  #path(secret: string): string {
    return join(this.parts.data.agents, `${sha256(secret)}.json`);
  }
}

function read(path: string): AgentRecord | undefined {
  return recordSchema.safeParse(parseJson(readText(path))).data;
}
