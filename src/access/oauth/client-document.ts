import { lookup } from 'node:dns';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { systemCode } from '../../base/errors.js';
import { parseJson } from '../../base/files.js';
import { isPublicAddress } from '../../base/public-address.js';
import type { OAuthClient } from './clients.js';
import { displayName, metadataSchema } from './clients.js';
import { OAuthRefusal } from './oauth-error.js';

export interface FetchRules {
  mayReach(address: string): boolean;
  maxBytes: number;
  timeoutMs: number;
}

const RULES: FetchRules = { mayReach: isPublicAddress, maxBytes: 16 * 1024, timeoutMs: 5000 };
const NOT_PUBLIC = 'is not at a public address';

/** Throws unless a client's id is a URL from which its metadata document may be fetched. It looks up no name. */
export function checkDocumentUrl(id: string, { mayReach } = RULES): void {
  const url = URL.canParse(id) ? new URL(id) : undefined;
  // A URL that parsing changes, as one with `..` does, is not the one that would be fetched.
  if (
    url?.protocol !== 'https:' ||
    url.href !== id ||
    url.pathname === '/' ||
    url.username ||
    url.password ||
    id.includes('#')
  )
    throw refusal('must have a plain https URL with a path');
  const host = url.hostname.replace(/^\[|\]$/g, '');
  // Node does not look up an address, so the check of what a lookup finds would not see it.
  if (isIP(host) && !mayReach(host)) throw refusal(NOT_PUBLIC);
}

/** Reads a client whose id is the URL of its metadata document. Redirects are not followed. */
export async function fetchClient(id: string, rules = RULES): Promise<OAuthClient> {
  checkDocumentUrl(id, rules);
  const signal = AbortSignal.timeout(rules.timeoutMs);
  const text = await download(id, rules, signal).catch((error) => {
    if (error instanceof OAuthRefusal) throw error;
    throw refusal(
      signal.aborted ? 'did not come in time' : `could not be fetched (${systemCode(error) ?? 'no answer'})`,
    );
  });
  const document = parseJson(text);
  const { data } = metadataSchema.safeParse(document);
  if (!data) throw refusal('is not a JSON object with redirect_uris');
  if (Object(document).client_id !== id) throw refusal('has a client_id other than its own URL');
  return { id, name: displayName(data.client_name), redirectUris: data.redirect_uris };
}

async function download(url: string, { mayReach, maxBytes }: FetchRules, signal: AbortSignal): Promise<string> {
  // The connection goes to the very addresses that were checked, so a name cannot change in between.
  const checkedLookup: LookupFunction = (hostname, options, done) =>
    lookup(hostname, { ...options, all: true }, (error, found) => {
      const [first] = found ?? [];
      if (error || !first) done(error, '');
      else if (!found.every(({ address }) => mayReach(address))) done(refusal(NOT_PUBLIC), '');
      else if (options.all) done(null, found);
      else done(null, first.address, first.family);
    });
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const headers = { accept: 'application/json', 'user-agent': 'shellgate', connection: 'close' };
    get(url, { lookup: checkedLookup, signal, headers }, resolve).on('error', reject);
  });
  try {
    if (response.statusCode !== 200) throw refusal(`was answered with status ${response.statusCode}`);
    let body = Buffer.alloc(0);
    for await (const chunk of response) {
      body = Buffer.concat([body, chunk]);
      if (body.length > maxBytes) throw refusal(`is larger than ${maxBytes} bytes`);
    }
    return body.toString();
  } finally {
    response.destroy();
  }
}

function refusal(problem: string): OAuthRefusal {
  return new OAuthRefusal('invalid_client', `The client's metadata document ${problem}.`);
}
