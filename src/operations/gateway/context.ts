import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { z } from 'zod';
import type { Key } from '../../access/key-files.js';
import { defaultSession, mayUseHost } from '../../access/patterns.js';
import { seesSession } from '../../access/scope.js';
import { ifPresent } from '../../base/files.js';
import { decodeTextFile } from '../../base/text-files.js';
import { oneLine, valueFields } from '../../replies/fields.js';
import { sessionSummary } from '../../replies/session-summary.js';
import type { Context } from '../operation.js';
import { defineQuery, inSession, type Operation, routeOf } from '../operation.js';
import * as p from '../parameters.js';

const HOSTS_NAMED = 20;

/** `listOperations` gives the whole list, of which this operation is itself a part. */
export function defineContext(listOperations: () => Promise<Operation[]>) {
  return defineQuery({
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
        manual(context, await listOperations(), input.session ?? defaultSession(caller.key)),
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
}

function manual({ settings, baseUrl }: Context<'baseUrl'>, operations: readonly Operation[], session: string): string {
  const { COMMAND_TIMEOUT, MAX_REPLY_CHARS } = settings;
  const values: Record<string, string> = {
    FQDN: baseUrl(),
    SESSION: encodeURIComponent(session),
    // Ids last as long as their session, so each reader of the manual starts from another.
    ID: `${randomInt(36 ** 3, 36 ** 4).toString(36)}-1`,
    TIMEOUT: COMMAND_TIMEOUT
      ? `A command is stopped after ${COMMAND_TIMEOUT} seconds, unless it was sent with another \`timeout\` (0 is none).`
      : 'A command has no time limit, unless it was sent with `timeout`.',
    BUDGET: MAX_REPLY_CHARS
      ? `Output over ${MAX_REPLY_CHARS} characters shows its start and end, and a link to the rest.`
      : 'Output is sent whole.',
    ROUTES: operations
      .filter(({ right }) => right !== 'open')
      .map(describe)
      .join('\n'),
  };
  const template = readFileSync(new URL('manual.md', import.meta.url), 'utf8').trim();
  return template.replace(/\{([A-Z]+)\}/g, (placeholder, name: string) => values[name] ?? placeholder);
}

function describe(operation: Operation): string {
  // The manual has to fit into one page of a fetch tool, so it names once what many routes share.
  const shared = operation.name.startsWith('terminal_')
    ? /^(session|terminal|until|idle|wait|generation|host|b64.*)$/
    : /^(session|hosts?|parallel|through|b64.*)$/;
  const names = Object.keys(operation.parameters.shape).filter((name) => !shared.test(name));
  return `- \`${routeOf(operation)}\`${names.length > 0 ? ` (${names.join(', ')})` : ''}`;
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
  const network = sandbox && (sandbox.network ? 'yes' : 'no');
  const policy = await context.judge.policyOf(context.caller).catch(() => undefined);
  const advice =
    role === 'viewer'
      ? 'It only reads: /sessions, /history, /callback and the screens of terminals. All else above is refused.'
      : `/policy/check tells whether a command is allowed.${policy?.rawInput === false ? ' It may not use /terminal/send, or a REPL.' : ''}`;
  return `${block({ role, sessions, hosts, expires_at, sandbox: sandbox?.directory ?? null, network })}\n\n${advice}`;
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
