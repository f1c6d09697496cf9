import { lookup } from 'node:dns/promises';
import { isIP, type Socket } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Destination } from '../../access/host-rules.js';
import { ASK, isListed, rulesIn, spellHost, usableAddresses } from '../../access/host-rules.js';
import type { Key } from '../../access/key-files.js';
import type { KeyRing } from '../../access/key-ring.js';
import { isPublicAddress, isSameAddress } from '../../base/public-address.js';
import { Semaphore } from '../../base/semaphore.js';
import type { DataFolder } from '../../store/data-folder.js';
import { allowedHosts } from '../approvals/allowances.js';
import { tagOfConnection } from './connection-tag.js';
import type { Answer, HostConsent } from './host-consent.js';
import type { KeyWorkParts, Source } from './key-work.js';
import { setNote, sourceOf } from './key-work.js';

// Within this time a host gets one line in the audit log for each outcome, and a key this many for refusals.
const AUDIT_WINDOW_MS = 60_000;
const MAX_REFUSAL_LINES = 100;
const WHY: Record<Exclude<Answer, 'approved'>, string> = {
  denied: 'the owner denied it',
  expired: 'the owner did not answer in time',
  cancelled: 'the request was cancelled',
  too_many: 'too many other hosts wait for the owner',
};

/** Its message is for the program in the sandbox, and for the ticket's note. */
export class HostRefusal extends Error {
  constructor(
    message: string,
    readonly status = 403,
  ) {
    super(message);
  }
}

/** Decides which connections may leave one key's sandbox, and to which addresses. */
export class HostGate {
  #audited = { since: 0, lines: new Set<string>(), refusals: 0 };
  /** Finding a connection's process reads /proc, so a flood of them takes turns. */
  readonly #searches = new Semaphore(1);

  constructor(
    private readonly parts: KeyWorkParts & { keys: KeyRing; data: DataFolder },
    private readonly consent: HostConsent,
    private readonly keyId: string,
    private readonly anchor: number,
  ) {}

  /** Gives the addresses to connect to, or throws a `HostRefusal`. They may be none if an upstream proxy resolves the name. */
  async admit(destination: Destination, socket: Socket, hasUpstream: boolean): Promise<string[]> {
    const { keys, data } = this.parts;
    const key = keys.byId(this.keyId);
    if (!key) throw new HostRefusal("This sandbox's key has ended.");
    const { host, port } = destination;
    const name = spellHost(destination);
    const list = key.sandbox?.allow_net ?? [];
    const rules = rulesIn([...list, ...(list.includes(ASK) ? allowedHosts(data.allowances, keys, key.id) : [])]);
    let source: Source | undefined;
    const refusal = async (why: string, status?: number) => {
      source ??= await this.#sourceOf(key, socket);
      const message = `The sandbox ${status ? 'cannot' : 'may not'} reach ${name}: ${why}.${status ? '' : ' Do not retry; /ask the owner if you need it.'}`;
      if (source.ticket) setNote(this.parts, source.ticket, `host ${name}`, message);
      this.#audit(key, name, 'deny', { session: source.session, ticket: source.ticket?.number, reason: why });
      return new HostRefusal(message, status);
    };
    // A name is looked up only once it is allowed, since the lookup itself would carry it out of the machine.
    if (!isListed(rules, destination, isElsewhere)) {
      if (!list.includes(ASK)) throw await refusal("it is not on this key's list of hosts");
      source = await this.#sourceOf(key, socket);
      const { answer, ticket } = await this.consent.ask(key, destination, source);
      if (answer !== 'approved') throw await refusal(`${WHY[answer]}${ticket ? `, in ticket ${ticket}` : ''}`);
      rules.push(destination);
    }
    const found = isIP(host)
      ? [host]
      : (await lookup(host, { all: true }).catch(() => [])).map(({ address }) => address);
    const usable = usableAddresses(rules, found, port, isElsewhere);
    if (found.length === 0 && !hasUpstream) throw await refusal('there is no such host', 502);
    // An upstream proxy chooses among them itself.
    if (hasUpstream ? usable.length < found.length : usable.length === 0)
      throw await refusal(
        `it leads to ${found.find((address) => !usable.includes(address))}, a local or private address that is not listed itself`,
      );
    if (!socket.destroyed) this.#audit(key, name, 'allow', {});
    return usable;
  }

  async #sourceOf(key: Key, socket: Socket): Promise<Source> {
    const ports = { from: socket.remotePort, to: socket.localPort };
    const release = await this.#searches.take();
    try {
      return sourceOf(this.parts, key, socket.destroyed ? undefined : await tagOfConnection(this.anchor, ports));
    } finally {
      release();
    }
  }

  #audit(
    key: Key,
    destination: string,
    decision: 'allow' | 'deny',
    details: { ticket?: number | undefined } & Record<string, unknown>,
  ): void {
    if (Date.now() - this.#audited.since > AUDIT_WINDOW_MS)
      this.#audited = { since: Date.now(), lines: new Set(), refusals: 0 };
    const line = `${decision} ${destination} ${details.session} ${details.ticket}`;
    // Limited, so that a command cannot rotate older entries out of the log.
    if (this.#audited.lines.has(line) || (decision === 'deny' && this.#audited.refusals++ >= MAX_REFUSAL_LINES)) return;
    this.#audited.lines.add(line);
    this.parts.auditLog.record({
      key: key.name,
      door: 'gateway',
      operation: 'connect',
      destination,
      ...details,
      decision,
    });
  }
}

/** A server's own public address leads past its firewall, to whatever listens there. */
function isElsewhere(address: string): boolean {
  const isOwn = () =>
    Object.values(networkInterfaces()).some((each) => each?.some((own) => isSameAddress(own.address, address)));
  return isPublicAddress(address) && !isOwn();
}
