import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { auditEntries, cli, makeKey, ownPath } from '../support/access.js';
import { makeGate, sharedGateway, startGateway } from '../support/fixtures.js';
import { callWith, connector, postJson, REDIRECT } from '../support/oauth.js';

const gateway = sharedGateway();
const echo = (token, ...rest) => callWith(gateway, token, 'shell', { cmd: 'echo hi' }, ...rest);
const REFUSED = { status: 401, challenge: expect.stringContaining('error="invalid_token"') };
const grantFile = (token) => ownPath(gateway, 'grants', `${token.slice(4, 16)}.json`);

describe('discovery', () => {
  test.each(['/mcp', '/v2/mcp'])(
    'a 401 at %s leads to the documents, under the address that was typed',
    async (path) => {
      const { challenge } = await callWith(gateway, undefined, 'help', {}, path, {});
      const resource = await (await fetch(/^Bearer resource_metadata="([^"]+)"$/.exec(challenge)[1])).json();
      expect(resource).toMatchObject({ resource: gateway.url + path, authorization_servers: [gateway.url] });
      expect(await (await fetch(`${gateway.url}/.well-known/oauth-authorization-server`)).json()).toMatchObject({
        issuer: gateway.url,
        code_challenge_methods_supported: ['S256'],
        token_endpoint_auth_methods_supported: ['none'],
        client_id_metadata_document_supported: true,
        authorization_response_iss_parameter_supported: true,
      });
    },
  );

  test("a proxy's headers do not choose the issuer", async () => {
    const headers = { 'x-forwarded-host': 'other.example', 'x-forwarded-for': '192.0.2.1' };
    const { issuer } = await (await fetch(`${gateway.url}/.well-known/oauth-authorization-server`, { headers })).json();
    expect(issuer).toBe(gateway.url.replace('127.0.0.1', 'localhost'));
  });

  test('a connector that shares its address with a guesser is still told to sign in, or to refresh', async () => {
    const headers = { 'x-forwarded-for': '192.0.2.7' };
    for (let guess = 0; guess < 20; guess++) await echo('wrong', '/v2/mcp', headers);
    expect((await echo('wrong', '/v2/mcp', headers)).status).toBe(429);
    expect((await echo(undefined, '/v2/mcp', headers)).status).toBe(401);
    expect(await echo(`sga_${'0'.repeat(48)}`, '/v2/mcp', headers)).toEqual(REFUSED);
  });
});

describe('a grant', () => {
  test('is a named key: limited, listed, audited and revoked, with a session of its own', async () => {
    const client = await connector(gateway);
    const { access_token, refresh_token, ...rest } = await client.connect({ policy: 'strict', expires: '1d' });
    expect(rest).toEqual({ status: 200, token_type: 'Bearer', expires_in: 3600 });
    expect(await callWith(gateway, access_token, 'shell', { cmd: 'chmod 600 x' })).toMatch(/^#1 awaiting_approval/);
    expect((await gateway.ticket(1, { session: client.name })).key).toBe(client.name);
    expect((await cli(gateway, 'key', 'list')).stdout).toMatch(new RegExp(`^${client.name} .* strict`, 'm'));
    const lines = auditEntries(gateway).filter((line) => line.key === client.name || line.name === client.name);
    expect(lines.map(({ operation }) => operation)).toEqual(['oauth_allow', 'oauth_token', 'shell']);
    expect(lines[0]).toMatchObject({ key: 'owner', client: 'Chat', redirect: REDIRECT });
    await cli(gateway, 'key', 'revoke', client.name);
    expect(await echo(access_token)).toEqual(REFUSED);
    expect((await client.refresh(refresh_token)).error).toBe('invalid_grant');
    expect((await gateway.ticket(1, { session: client.name, wait: 60 })).status).toBe('cancelled');
    await expect.poll(() => existsSync(grantFile(access_token))).toBe(false);
  });

  test('has its own session at /mcp too', async () => {
    const client = await connector(gateway);
    const { url } = await client.consent({ name: client.name }, { resource: `${gateway.url}/mcp/?session=` });
    const { access_token } = await client.exchange({ code: new URL(url).searchParams.get('code') });
    expect(await echo(access_token, '/mcp')).toContain(client.name);
  });

  test('needs the owner, and a denial makes no key', async () => {
    const client = await connector(gateway);
    expect((await client.consent({ name: client.name }, {}, makeKey(gateway).secret)).error.code).toBe('forbidden');
    const { url } = await client.consent({ name: client.name, allow: false });
    expect(Object.fromEntries(new URL(url).searchParams)).toEqual({
      error: 'access_denied',
      state: 'a b&c',
      iss: gateway.url,
    });
    expect(existsSync(ownPath(gateway, 'keys', `${client.name}.json`))).toBe(false);
  });
});

describe('tokens', () => {
  test('are stored hashed, and masked in output', async () => {
    const client = await connector(gateway);
    const code = await client.code();
    const { access_token, refresh_token } = await client.exchange({ code });
    const secrets = [code, access_token, refresh_token];
    const found = () => execFileSync('grep', ['-rF', ...secrets.flatMap((each) => ['-e', each]), gateway.sessions]);
    expect(found).toThrow(expect.objectContaining({ status: 1 }));
    const shown = await callWith(gateway, access_token, 'shell', { cmd: 'cat', stdin: secrets.join(' ') });
    expect(shown).toMatch(/^#1 exit 0\n\*+ \*+ \*+/);
  });

  test('survive a kill, and one that expires does not end running work', async () => {
    const own = await startGateway({ OAUTH_TOKEN_SECONDS: '3' });
    const client = await connector(own);
    const first = await client.connect();
    const gate = makeGate(own);
    expect(await callWith(own, first.access_token, 'shell', { cmd: `${gate.wait}; echo late`, wait: 0 })).toMatch(
      /^#1 running/,
    );
    await expect.poll(() => callWith(own, first.access_token, 'help'), { interval: 300 }).toEqual(REFUSED);
    await own.restart('SIGKILL', { OAUTH_TOKEN_SECONDS: '600' });
    const { access_token } = await client.refresh(first.refresh_token);
    await own.restart('SIGKILL');
    await gate.open();
    expect(await callWith(own, access_token, 'callback', { ticket: 1 })).toBe('#1 exit 0\nlate\n');
  });

  test('work only at the address that they were granted for', async () => {
    const { access_token, refresh_token } = await (await connector(gateway)).connect();
    expect(await echo(access_token)).toBe('#1 exit 0\nhi\n');
    expect(await echo(access_token, '/mcp')).toEqual(REFUSED);
    expect((await echo(undefined, `/v2/mcp?hash=${access_token}`)).status).toBe(401);
    expect(await echo(refresh_token)).toEqual(REFUSED);
    for (const route of ['/shell', '/console/api/sign_in']) {
      const sent = { session: 's', cmd: 'true', format: 'json' };
      expect((await postJson(gateway.url + route, sent, { authorization: `Bearer ${access_token}` })).status).toBe(401);
    }
  });

  test.each([
    ['a wrong verifier', { code_verifier: 'x'.repeat(43) }, 'invalid_grant'],
    ['another redirect', { redirect_uri: 'https://chat.example/other' }, 'invalid_request'],
    ['another client', { client_id: 'other' }, 'invalid_grant'],
    ['no verifier', { code_verifier: undefined }, 'invalid_grant'],
    ['another resource', { resource: 'https://other.example/v2/mcp' }, 'invalid_target'],
    ['another kind of grant', { grant_type: 'client_credentials' }, 'unsupported_grant_type'],
  ])('a code with %s is refused', async (_, wrong, error) => {
    const client = await connector(gateway);
    expect(await client.exchange({ code: await client.code(), ...wrong })).toMatchObject({ status: 400, error });
  });

  test('a code works once, also when it is sent many times at once, and not when it is old', async () => {
    const client = await connector(gateway);
    const code = await client.code();
    const results = await Promise.all(Array.from({ length: 8 }, () => client.exchange({ code })));
    expect(results.map(({ error }) => error ?? 'ok').sort()).toEqual([...Array(7).fill('invalid_grant'), 'ok']);
    const old = await client.code({ name: 'late' });
    writeFileSync(grantFile(old), readFileSync(grantFile(old), 'utf8').replace(/"expires_at":\d+/, '"expires_at":1'));
    expect((await client.exchange({ code: old })).error).toBe('invalid_grant');
  });

  test('a refresh token works once, and a race does not cost the winner its tokens', async () => {
    const client = await connector(gateway);
    const first = await client.connect();
    expect((await client.refresh(first.refresh_token, { resource: `${gateway.url}/mcp` })).error).toBe(
      'invalid_target',
    );
    const results = await Promise.all(
      Array.from({ length: 8 }, () => client.refresh(first.refresh_token, { scope: 'any' })),
    );
    expect(results.map(({ error }) => error ?? 'ok').sort()).toEqual([...Array(7).fill('invalid_grant'), 'ok']);
    expect(await echo(first.access_token)).toMatch(/exit 0/);
    expect((await client.refresh(results.find(({ error }) => !error).refresh_token)).status).toBe(200);
  });

  test('a used refresh token that comes much later ends all the tokens, and a made-up one ends none', async () => {
    const client = await connector(gateway);
    const first = await client.connect();
    const second = await client.refresh(first.refresh_token);
    const path = grantFile(first.access_token);
    writeFileSync(path, readFileSync(path, 'utf8').replace(/"at":\d+/, '"at":1'));
    expect((await client.refresh(`${first.refresh_token.slice(0, 16)}${'0'.repeat(36)}`)).error).toBe('invalid_grant');
    expect(await echo(second.access_token)).toMatch(/exit 0/);
    expect((await client.refresh(first.refresh_token)).error).toBe('invalid_grant');
    expect(await echo(second.access_token)).toEqual(REFUSED);
    expect((await client.refresh(second.refresh_token)).error).toBe('invalid_grant');
    expect(auditEntries(gateway)).toContainEqual(
      expect.objectContaining({ key: client.name, operation: 'oauth_token_reused' }),
    );
  });

  test('a client can give its tokens up', async () => {
    const { access_token, refresh_token: token } = await (await connector(gateway)).connect();
    await fetch(`${gateway.url}/oauth/revoke`, { method: 'POST', body: new URLSearchParams({ token }) });
    expect(await echo(access_token)).toEqual(REFUSED);
  });
});

describe('a request for consent', () => {
  const open = (query) => fetch(`${gateway.url}/oauth/authorize${query}`, { redirect: 'manual' });

  test.each([
    [{ redirect_uri: 'https://chat.example/api/callback/x' }, 'invalid_request'],
    [{ redirect_uri: 'https://chat.example:8443/api/callback' }, 'invalid_request'],
    [{ client_id: 'W10.00' }, 'invalid_client'],
    [{ code_challenge_method: 'plain' }, 'invalid_request'],
    [{ code_challenge: undefined }, 'invalid_request'],
    [{ response_type: 'token' }, 'unsupported_response_type'],
    [{ resource: 'https://other.example/mcp' }, 'invalid_target'],
  ])('with %j is shown as an error, redirected nowhere, and cannot be allowed', async (changes, error) => {
    const client = await connector(gateway);
    const response = await open(client.query(changes));
    expect([response.status, response.headers.get('location')]).toEqual([400, null]);
    expect(await response.text()).toContain(`<code>${error}</code>`);
    expect((await client.consent({ name: client.name }, changes)).error.code).toBe('invalid_request');
  });

  test('may come back to any port of a registered loopback address, and to nothing that only looks like one', async () => {
    const client = await connector(gateway, { redirect_uris: ['http://localhost:1/cb'] });
    const status = async (redirect_uri) => (await open(client.query({ redirect_uri }))).status;
    expect(await status('http://localhost:4711/cb')).toBe(200);
    for (const uri of [
      'http://localhost:4711/other',
      'http://localhost:1@chat.example/cb',
      'http://localhost.chat.example/cb',
    ])
      expect(await status(uri)).toBe(400);
  });

  test('cannot be framed, nor allowed from another page', async () => {
    const client = await connector(gateway);
    expect((await open(client.query())).headers.get('content-security-policy')).toContain("frame-ancestors 'none'");
    const headers = { origin: 'https://chat.example', authorization: `Bearer ${gateway.env.HASH}` };
    const sent = { request: client.query(), allow: true, name: client.name, format: 'json' };
    expect((await postJson(`${gateway.url}/console/api/consent`, sent, headers)).error.code).toBe('forbidden_origin');
  });
});

describe('registration', () => {
  const register = (metadata, headers) => postJson(`${gateway.url}/oauth/register`, metadata, headers);

  test.each([
    'javascript:alert(1)',
    'http://chat.example/cb',
    'https://a@chat.example/',
    'https://chat.example/#x',
    '/cb',
  ])('refuses the redirect %s', async (uri) =>
    expect(await register({ redirect_uris: [uri] })).toMatchObject({ status: 400, error: 'invalid_redirect_uri' }),
  );

  test('is bounded in size and rate, stores nothing, and pushes no client out', async () => {
    const early = await connector(gateway);
    const stored = () => readdirSync(gateway.sessions, { recursive: true }).filter((name) => !name.includes('blanks'));
    const before = stored();
    expect((await register({ redirect_uris: Array(11).fill(REDIRECT) })).status).toBe(400);
    expect((await register({ redirect_uris: [REDIRECT], client_name: 'x'.repeat(20_000) })).status).toBe(413);
    const flood = await Promise.all(
      Array.from({ length: 70 }, () => register({ redirect_uris: [REDIRECT] }, { 'x-forwarded-for': '192.0.2.9' })),
    );
    expect(flood.filter(({ status }) => status === 429)).toHaveLength(10);
    expect(stored().filter((name) => !before.includes(name))).toEqual([]);
    expect((await early.connect()).status).toBe(200);
  });
});
