import { join } from 'node:path';
import type { Caller } from '../access/authenticator.js';
import type { Key } from '../access/key-files.js';
import { mayUseHost } from '../access/patterns.js';
import type { SandboxConfig } from '../access/sandbox-config.js';
import { sandboxId } from '../access/sandbox-config.js';
import type { Client } from '../base/client.js';
import { aliasesIn, LOCAL } from '../base/host-names.js';
import { Semaphore } from '../base/semaphore.js';
import type { Settings } from '../base/settings.js';
import type { DataFolder } from '../store/data-folder.js';
import { orDamage } from '../store/records.js';
import type { Session } from '../store/sessions/session.js';
import type { RemoteHost } from './connection/remote-host.js';
import { type Environments, environmentsOf, userEnvironment, userShell, withLocale } from './environment.js';
import type { Host, LocalHost } from './host.js';
import { LocalHosts } from './local/local-hosts.js';
import { type Origin, type Place, placeId } from './place.js';
import type { SandboxHost } from './sandbox/sandbox-host.js';
import type { ProtectedPaths } from './sandbox/sandbox-rules.js';
import type { SandboxServices } from './sandbox/shared-space.js';
import { boundHostRemoved, hostForbidden, unknownHost } from './ssh/host-errors.js';
import { HostList, type HostSpec, passwordsOf } from './ssh/saved-hosts.js';

const LOGINS_AT_ONCE = 8;

export interface PlacesParts {
  settings: Settings;
  env: NodeJS.ProcessEnv;
  /** Where `.env` is. */
  cwd: string;
  data: DataFolder;
  /** The policy files that keys name. */
  policies(): string[];
  /** Gets the passwords of hosts, before any is used. */
  hide(passwords: string[]): void;
}

/** Who asks for work, and through which `shellgate mcp`. */
export interface Sender {
  caller: Caller;
  client?: Client | undefined;
}

/** Every host that work can run on. All but the gateway's own machine are loaded on first use. */
export class Places {
  readonly local: LocalHost;
  readonly list: HostList;
  readonly #locals: LocalHosts;
  /** The gateway's own, with nothing of a client's session or of the login shell. */
  readonly #environments: Environments;
  readonly #remotes = new Map<HostSpec, Promise<RemoteHost>>();
  readonly #logins = new Semaphore(LOGINS_AT_ONCE);
  readonly #sandboxes = new Map<string, Promise<SandboxHost>>();
  /** The gateway sets it before any work starts. */
  sandboxServices: SandboxServices | undefined;

  constructor(private readonly parts: PlacesParts) {
    const { env, settings } = parts;
    this.#environments = environmentsOf(userEnvironment(env, settings.HASH));
    this.#locals = new LocalHosts(env, settings);
    this.local = this.#locals.usual;
    this.list = new HostList(parts.data.hosts, aliasesIn(settings.HOSTS));
    parts.hide(this.list.passwords());
  }

  /** Where the gateway's relative paths start. */
  get cwd(): string {
    return this.parts.cwd;
  }

  get ownersPath(): string[] {
    return (this.#environments.shell.PATH ?? '').split(':').filter((folder) => folder.startsWith('/'));
  }

  /** What a new key's sandbox must keep clear of, with that key's own policy. */
  async guarded(policy: string | null): Promise<ProtectedPaths> {
    const { protectedPaths } = await import('./sandbox/sandbox-rules.js');
    const { settings, cwd, policies } = this.parts;
    return protectedPaths(settings, cwd, [...policies(), ...(policy ? [policy] : [])], this.local.files.home);
  }

  /** Where the gateway keeps a sandbox's home and temporary files. */
  sandboxFolder(sandbox: SandboxConfig): string {
    return join(this.parts.data.sandboxes, sandboxId(sandbox));
  }

  /** Where a key works in a session: on the host that it names, or else the session's. It is not connected yet. */
  async resolve(key: Key | undefined, session: Session | undefined, named?: string): Promise<Place> {
    if (session?.damage) throw session.damage;
    const name = named === LOCAL ? null : (named ?? session?.record.host ?? null);
    if (!mayUseHost(key, name)) throw hostForbidden(name, named);
    if (!named && name !== null && !this.list.find(name)) throw boundHostRemoved(session?.name, name);
    const confinement = key?.sandbox ?? undefined;
    const id = placeId(name, confinement && sandboxId(confinement));
    const confined = name === null && key && confinement;
    return { id, host: await (confined ? this.hostAt({ keyId: key.id, confinement }) : this.named(name)) };
  }

  /** As `resolve`, and connects. */
  async reach(key: Key | undefined, session: Session | undefined, named?: string): Promise<Place> {
    const place = await this.resolve(key, session, named);
    await place.host.reach();
    return place;
  }

  /** What starts a session's shells and terminals if they get a client's variables. Only the owner's local work does. */
  clientHost({ caller, client }: Sender, session: string, place: Place): LocalHost | undefined {
    if (caller.kind !== 'owner' || place.host !== this.local) return undefined;
    return this.#locals.forSession(session, client);
  }

  /** The names of the other hosts that a key may use. */
  namesFor(key: Key | undefined): string[] {
    return this.list.names().filter((name) => mayUseHost(key, name));
  }

  /** Without a name, the gateway's own machine, from which the processes of its sandboxes are seen too. */
  async named(name: string | null): Promise<Host> {
    return name === null ? this.local : this.hostAt({ host: name });
  }

  async hostAt(origin: Origin): Promise<RemoteHost> {
    if ('host' in origin) {
      const spec = this.list.find(origin.host);
      if (!spec) throw unknownHost(origin.host);
      for (const [known, host] of this.#remotes) if (known.name === spec.name && known.id === spec.id) return host;
      const made = this.makeRemote(spec);
      this.#remotes.set(spec, made);
      return made;
    }
    return this.sandboxOf(origin.keyId, origin.confinement);
  }

  sandboxOf(keyId: string, confinement: SandboxConfig): Promise<SandboxHost> {
    const host = this.#sandboxes.get(keyId) ?? this.#makeSandbox(keyId, confinement);
    this.#sandboxes.set(keyId, host);
    return host;
  }

  /** A host that nobody keeps, and that the caller has to close. */
  async makeRemote(spec: HostSpec): Promise<RemoteHost> {
    const { SshHost } = await import('./ssh/ssh-host.js');
    const { settings, data, hide } = this.parts;
    hide(passwordsOf(spec));
    const shared = { environments: this.#environments, logins: this.#logins };
    return new SshHost({ ...shared, sshConfig: settings.SSH_CONFIG, sockets: data.sockets }, spec);
  }

  /** Gives the hosts that were in use and have been removed, each once. The caller has to close them. */
  takeRemoved(): Promise<RemoteHost>[] {
    const removed = [...this.#remotes].filter(([{ name, id }]) => {
      const now = orDamage(() => this.list.find(name));
      return !(now instanceof Error) && now?.id !== id;
    });
    for (const [spec] of removed) this.#remotes.delete(spec);
    return removed.map(([, host]) => host);
  }

  /** For a key that has ended. Nothing starts in its sandbox again. */
  async endSandbox(keyId: string): Promise<void> {
    const { endSandboxes } = await import('./sandbox/sandbox-processes.js');
    const closed = (await this.#sandboxes.get(keyId))?.close();
    await endSandboxes(this.parts.data.sandboxes, keyId);
    await closed;
    // A sandbox that was just starting is found only now.
    await endSandboxes(this.parts.data.sandboxes, keyId);
  }

  async close(): Promise<void> {
    await this.#locals.close();
    await Promise.all(
      [...this.#sandboxes.values(), ...this.#remotes.values()].map(async (host) => (await host).close()),
    );
  }

  async #makeSandbox(keyId: string, confinement: SandboxConfig): Promise<SandboxHost> {
    const { SandboxHost } = await import('./sandbox/sandbox-host.js');
    const { protectedPaths } = await import('./sandbox/sandbox-rules.js');
    const { settings, env, cwd, data, policies } = this.parts;
    const parts = {
      local: this.local,
      environments: environmentsOf(withLocale(userEnvironment(env, settings.HASH))),
      userShell: userShell(env),
      folder: data.sandboxes,
      services: () => this.sandboxServices,
      guarded: () => protectedPaths(settings, cwd, policies(), this.local.files.home),
    };
    return new SandboxHost(parts, keyId, confinement);
  }
}
