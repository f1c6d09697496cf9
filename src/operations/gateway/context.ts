import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { ASK } from '../../access/host-rules.js';
import type { Key } from '../../access/key-files.js';
import { mayUseHost, ownSession } from '../../access/patterns.js';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { seesSession } from '../../access/scope.js';
import { ifPresent } from '../../base/files.js';
import { decodeTextFile } from '../../base/text-files.js';
import { oneLine, valueFields } from '../../replies/fields.js';
import { sessionSummary } from '../../replies/session-summary.js';
import type { Context } from '../operation.js';
import { defineQuery, inSession } from '../operation.js';
import * as p from '../parameters.js';

const HOSTS_NAMED = 20;

export const context = defineQuery({
  name: 'context',
  summary: 'Gives the manual for a model, and where a session stands.',
  uses: ['sessions', 'tracker', 'terminals', 'places', 'judge', 'baseUrl'],
  right: 'read',
  parameters: z.object({ session: p.optional(p.name, 'A session to describe, and to use in the example URLs.') }),

  target: inSession,

  async reply(input, context) {
    const { settings, notes, caller } = context;
    const ownerNotes = ifPresent(() => decodeTextFile(readFileSync(settings.CONTEXT_FILE)).trim());
    const sections = [
      manual(context, input.session === ownSession(caller.key) ? undefined : input.session),
      caller.key && `## This key\n\n${await limits(context, caller.key)}`,
      aboutHosts(context),
      input.session && `## This session\n\n${await standing(context, input.session)}`,
      notes.length > 0 && `    NOTE: ${oneLine(notes.join(' '))}`,
      ownerNotes && `## Notes from this machine's owner\n\n${ownerNotes}`,
    ];
    const markdown = `${sections.filter(Boolean).join('\n\n')}\n`;
    return {
      json: () => ({ context: markdown }),
      text: () => [markdown],
      page: { title: 'Shellgate manual', markdown },
    };
  },
});

function manual({ settings, baseUrl, usesTools }: Context<'baseUrl'>, session: string | undefined): string {
  const { COMMAND_TIMEOUT } = settings;
  const values: Record<string, string> = {
    BASE: `${baseUrl()}/v2`,
    SESSION: session ? `session=${encodeURIComponent(session)}&` : '',
    // Ids last as long as their session, so each reader of the manual starts from another.
    ID: `${randomInt(36 ** 3, 36 ** 4).toString(36)}-1`,
    TIMEOUT: COMMAND_TIMEOUT
      ? `It is stopped after ${COMMAND_TIMEOUT} s, unless sent with \`timeout\`.`
      : 'It has no time limit.',
  };
  const template = readFileSync(new URL(usesTools ? 'tools-manual.md' : 'manual.md', import.meta.url), 'utf8').trim();
  return template.replace(/\{([A-Z]+)\}/g, (placeholder, name: string) => values[name] ?? placeholder);
}

async function standing(context: Context<'sessions' | 'tracker' | 'terminals'>, name: string): Promise<string> {
  const session = context.sessions.find(name);
  const start = context.caller.key?.sandbox?.directory ?? context.settings.WORK_DIR;
  if (!session || !seesSession(context.caller, session))
    return `    Session ${name} does not exist yet. Its first command creates it, in ${oneLine(start)}`;
  const { name: _, ...values } = await sessionSummary(context, session);
  return block({ session: name, ...values });
}

async function limits(context: Context<'judge'>, { role, sessions, hosts, expires_at, sandbox }: Key): Promise<string> {
  const network = sandbox && (sandbox.network ? 'yes' : sandbox.allow_net ? 'by host' : 'no');
  const policy = await context.judge.policyOf(context.caller).catch(() => undefined);
  const advice =
    role === 'viewer'
      ? 'It only reads: /sessions, /history, /callback and the screens of terminals. All else above is refused.'
      : `/policy/check tells whether a command is allowed.${policy?.rawInput === false ? ' It may not use /terminal/send, or a REPL.' : ''}`;
  return `${block({ role, sessions, hosts, expires_at, sandbox: sandbox?.directory ?? null, network })}\n\n${[advice, ...(sandbox ? await aboutWalls(sandbox) : [])].join(' ')}`;
}

async function aboutWalls(sandbox: SandboxConfig): Promise<string[]> {
  const { allow_net, protect, read } = sandbox;
  const hosts = allow_net?.filter((host) => host !== ASK) ?? [];
  const others = allow_net?.includes(ASK) ? 'waits for the owner' : 'is refused';
  const { describeLimits } = await import('../../hosts/sandbox/limits.js');
  return [
    allow_net &&
      `HTTP, HTTPS and ssh go through a proxy. ${hosts.length > 0 ? `It reaches \`${hosts.join(' ')}\`, and any other` : 'Each'} host ${others}.`,
    read && `It can also read ${oneLine(read.join(', '))}.`,
    protect &&
      "git's config and hooks, and editors' and agents' task files at the top, are read-only. So name the branch in `git pull origin BRANCH`, and /ask the owner for a pull or checkout that changes one.",
    ...describeLimits(sandbox),
  ].filter((sentence) => typeof sentence === 'string');
}

function aboutHosts({ caller: { key }, places }: Context<'places'>): string | undefined {
  const names = places.namesFor(key);
  if (names.length === 0) return undefined;
  return [
    `## Other machines\n\nThe hosts are ${names.slice(0, HOSTS_NAMED).join(', ')}${names.length > HOSTS_NAMED ? ' and more in /hosts' : ''}.`,
    `Add \`host=${names[0]}\` to a session's first request, or to /session, and all its work is there. Later, \`host\` holds for one request.`,
    mayUseHost(key, null) ? "`host=local` is the gateway's own machine." : 'This key cannot work without a host.',
    '`hosts=a,b` or `hosts=web*` on /shell runs a command on each. /file/copy copies between hosts.',
  ].join(' ');
}

/** Indented, so that Markdown shows it as it is, whatever the names and labels hold. */
function block(values: Record<string, unknown>): string {
  return valueFields(values)
    .filter(Boolean)
    .map((field) => `    ${field.trim()}`)
    .join('\n');
}
