import { isIP } from 'node:net';
import { isPublicAddress } from '../base/public-address.js';

/** In a list of hosts: any other waits for the owner. */
export const ASK = 'ask';

export interface Destination {
  /** A name in lower case, or an address without brackets. */
  host: string;
  port: number;
}

/** `host` may also be `*.example.com`, or `*`. Without `port`, any is meant. */
export interface HostRule {
  host: string;
  port: number | undefined;
}

/** The one spelling of a host, so that `0x7f.1` and `EXAMPLE.com.` are judged as what they are. */
export function canonicalHost(text: string): string | undefined {
  const url = `http://${isIP(text) === 6 ? `[${text}]` : text}/`;
  if (/[\s/\\@?#%]/.test(text) || !URL.canParse(url)) return undefined;
  const host = new URL(url).hostname.replace(/^\[|\]$|\.$/g, '');
  return isIP(host) || (host.length <= 253 && /^[\w-]+(\.[\w-]+)*$/.test(host)) ? host : undefined;
}

export function parseRule(text: string): HostRule | undefined {
  const [, wild = '', name = '', digits] =
    isIP(text) === 6 ? ['', '', text] : (/^(\*\.|\*(?=:|$))?(\[.*\]|[^:]*)(?::(\d{1,5}))?$/.exec(text) ?? []);
  const host = wild === '*' ? '' : canonicalHost(name);
  const port = digits === undefined ? undefined : Number(digits);
  if (host === undefined || (wild && isIP(host)) || port === 0 || (port ?? 0) > 65_535) return undefined;
  return { host: wild + host, port };
}

export function rulesIn(list: string[]): HostRule[] {
  return list.flatMap((text) => (text === ASK ? [] : (parseRule(text) ?? [])));
}

export function spellHost({ host, port }: HostRule): string {
  return `${host.includes(':') ? `[${host}]` : host}${port ? `:${port}` : ''}`;
}

/** `*.example.com` covers all names below that one, and `*` all names and public addresses. */
export function isListed(rules: HostRule[], { host, port }: Destination, isPublic = isPublicAddress): boolean {
  const covers = (pattern: string) =>
    pattern === host ||
    (pattern.startsWith('*') && (isIP(host) ? pattern === '*' && isPublic(host) : host.endsWith(pattern.slice(1))));
  return rules.some((rule) => (rule.port ?? port) === port && covers(rule.host));
}

/** Of the addresses that a listed name leads to, those that may be connected to: public ones, and any listed itself. */
export function usableAddresses(
  rules: HostRule[],
  addresses: string[],
  port: number,
  isPublic = isPublicAddress,
): string[] {
  return addresses.filter(
    (address) => isPublic(address) || isListed(rules, { host: canonicalHost(address) ?? '', port }, isPublic),
  );
}

/** For a host as `canonicalHost` spells it. */
export function isLoopbackHost(host: string): boolean {
  return /^(localhost|127\.[\d.]+|::1)$/.test(host);
}
