import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { systemCode } from '../../../base/errors.js';
import { namesIn } from '../../../base/files.js';
import type { Greeting, Listed } from '../protocol/calls.js';
import { currentBuild, EVENTS, readEvents, SOCKET } from '../protocol/holder-files.js';
import { type ClientParts, HolderClient } from './holder-client.js';
import { notStarted, startHolder } from './start-holder.js';

/** All holders of one sessions folder. After an upgrade the old one keeps its terminals, and new ones go to another. */
export class Holders {
  readonly #clients = new Set<HolderClient>();
  #current: HolderClient | undefined;
  #starting: Promise<HolderClient> | undefined;

  constructor(
    private readonly folder: string,
    private readonly parts: ClientParts,
  ) {}

  /** Takes up what earlier gateways left: each live terminal through `adopt`, and then the events that are waiting. */
  async resume(adopt: (client: HolderClient, listed: Listed) => Promise<void>): Promise<void> {
    const alive = new Set<string>();
    for (const name of this.#names(SOCKET)) {
      const [client, greeting] = (await this.#connect(name)) ?? [];
      if (!client || !greeting) continue;
      alive.add(name);
      if (greeting.build === currentBuild()) this.#current = client;
      for (const listed of greeting.terminals) await adopt(client, listed);
      const delivered = greeting.events.map((event) => client.deliver(event));
      client.follow();
      await Promise.all(delivered);
    }
    // These are listed only now, since a holder may have ended while it was being reached.
    for (const name of this.#names(EVENTS)) if (!alive.has(name)) await this.#deliverStored(name);
  }

  /** Calls `use` with the holder for new terminals, which is started if need be. It stays if `use` adds one at once. */
  async withCurrent<T>(use: (client: HolderClient) => Promise<T>): Promise<T> {
    if (this.#current?.channel.open && !this.#current.detached) return use(this.#current);
    this.#starting ??= this.#start().finally(() => {
      this.#starting = undefined;
    });
    return use(await this.#starting);
  }

  async close(keepTerminals: boolean): Promise<void> {
    await Promise.all([...this.#clients].map((client) => (keepTerminals ? client.disconnect() : client.hangUp())));
  }

  async #start(): Promise<HolderClient> {
    const [client] = (await startHolder(this.folder, (name) => this.#connect(name))) ?? [];
    if (!client) throw notStarted('');
    this.#current = client;
    client.follow();
    return client;
  }

  async #connect(name: string): Promise<[HolderClient, Greeting] | undefined> {
    const path = join(this.folder, name + SOCKET);
    try {
      const connected = await HolderClient.connect(path, this.parts);
      if (!connected) return undefined;
      const [client] = connected;
      this.#clients.add(client);
      client.channel.closed.on(() => this.#clients.delete(client));
      return connected;
    } catch (err) {
      if (/^E(CONNREFUSED|NOTSOCK|NOENT)$/.test(systemCode(err) ?? '')) rmSync(path, { force: true });
      else this.parts.logger.error({ err }, 'a holder of terminals could not be reached');
      return undefined;
    }
  }

  async #deliverStored(name: string): Promise<void> {
    const path = join(this.folder, name + EVENTS);
    try {
      await Promise.all(readEvents(path).map(this.parts.onEvent));
      rmSync(path, { force: true });
    } catch (err) {
      this.parts.logger.error({ err }, "a terminal's event could not be dealt with");
    }
  }

  #names(ending: string): string[] {
    return namesIn(this.folder).flatMap((file) => (file.endsWith(ending) ? file.slice(0, -ending.length) : []));
  }
}
