import { createHash, randomBytes } from 'node:crypto';
import { elsewhere } from './access.js';

export const REDIRECT = 'https://chat.example/api/callback';

export async function postJson(url, values, headers = {}) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...elsewhere(), ...headers },
    body: JSON.stringify(values),
  });
  return { status: response.status, ...(await response.json()) };
}

/** A connector that speaks OAuth by hand, so that a test can get any step wrong. */
export async function connector(gateway, metadata = {}) {
  const registration = { client_name: 'Chat', redirect_uris: [REDIRECT], ...metadata };
  const client_id = metadata.client_id ?? (await postJson(`${gateway.url}/oauth/register`, registration)).client_id;
  const verifier = randomBytes(32).toString('base64url');
  const form = (values) => new URLSearchParams(Object.entries(values).filter(([, value]) => value !== undefined));
  const query = (changes) =>
    `?${form({
      client_id,
      response_type: 'code',
      redirect_uri: REDIRECT,
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
      state: 'a b&c',
      resource: `${gateway.url}/v2/mcp`,
      ...changes,
    })}`;
  const consent = async (values, changes, key = gateway.env.HASH) => {
    const body = JSON.stringify({ request: query(changes), allow: true, format: 'json', ...values });
    const headers = { authorization: `Bearer ${key}`, 'content-type': 'application/json' };
    return (await fetch(`${gateway.url}/console/api/consent`, { method: 'POST', headers, body })).json();
  };
  const token = async (values) => {
    const response = await fetch(`${gateway.url}/oauth/token`, {
      method: 'POST',
      body: form({ client_id, ...values }),
    });
    return { status: response.status, ...(await response.json()) };
  };
  const name = `chat-${randomBytes(4).toString('hex')}`;
  const code = async (values) => new URL((await consent({ name, ...values })).url).searchParams.get('code');
  const exchange = (values) =>
    token({ grant_type: 'authorization_code', redirect_uri: REDIRECT, code_verifier: verifier, ...values });
  return {
    client_id,
    name,
    query,
    consent,
    code,
    exchange,
    connect: async (values) => exchange({ code: await code(values) }),
    refresh: (refresh_token, values) => token({ grant_type: 'refresh_token', refresh_token, ...values }),
  };
}

/** Calls a tool with a bearer token. Gives the result's text, or the status and challenge of a refusal. */
export async function callWith(gateway, token, name, args = {}, path = '/v2/mcp', headers = elsewhere()) {
  const response = await fetch(gateway.url + path, {
    method: 'POST',
    headers: {
      ...headers,
      ...(token && { authorization: `Bearer ${token}` }),
      accept: 'application/json, text/event-stream',
      'content-type': 'application/json',
    },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name, arguments: args } }),
  });
  const body = await response.text();
  if (!response.ok) return { status: response.status, challenge: response.headers.get('www-authenticate') };
  return JSON.parse([...body.matchAll(/^data: (.+)$/gm)].at(-1)?.[1] ?? body).result.content[0].text;
}
