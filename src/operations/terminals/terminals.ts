import { z } from 'zod';
import { authorOf, sees, seesSession } from '../../access/scope.js';
import { asLines, briefLine, counted } from '../../replies/brief.js';
import { firstLine, guidance, guidanceJson, valueBlock, valueFields } from '../../replies/fields.js';
import { stateOf } from '../../replies/screen-view.js';
import { shorten } from '../../replies/ticket-fields.js';
import { Macros } from '../../runners/terminal/store/macros.js';
import type { Terminal } from '../../runners/terminal/terminals.js';
import { describeDamage } from '../../store/records.js';
import { defineQuery, inSession } from '../operation.js';
import * as p from '../parameters.js';

const NEXT = 'Look at one with /terminal/screen, or start one with /terminal/open.';

export const terminals = defineQuery({
  name: 'terminals',
  summary: 'Lists the terminals, profiles and macros.',
  uses: ['sessions', 'terminals'],
  right: 'read',
  parameters: z.object({ session: p.optional(p.name, "Lists only this session's, and its macros.") }),
  optionalSession: true,
  target: inSession,

  async reply(input, context) {
    const { sessions, terminals, caller, notes } = context;
    const session = input.session === undefined ? undefined : sessions.get(input.session);
    const found: ReturnType<typeof terminals.all>[] = [];
    for await (const each of session ? [session] : sessions.each())
      if (session || seesSession(caller, each)) found.push(terminals.all(each));
    const seen = found.flatMap((each) => each.terminals.filter(({ folder }) => sees(caller, folder.record)));
    const list = await Promise.all(seen.map(summary));
    // Nobody can tell whose a damaged one is.
    if (!caller.key?.sandbox && !caller.key?.hosts)
      notes.push(...found.flatMap(({ damaged }) => damaged.map(describeDamage)));
    const names = {
      profiles: (await terminals.profiles()).names(),
      macros: session ? new Macros(session, authorOf(context.caller).sandbox).names() : null,
    };
    return {
      brief: () => ({
        status: counted(list.length, 'terminal'),
        payload: asLines([
          ...list.map(({ session, terminal, state, exit_code, cmd, profile, cwd, host }) =>
            briefLine(`${terminal} ${state}`, {
              session: !input.session && session,
              exit_code,
              cmd: cmd && shorten(cmd, 200),
              profile,
              cwd,
              host,
            }),
          ),
          briefLine('available', names),
        ]),
      }),
      json: () => ({ terminals: list, ...names, ...guidanceJson(notes, NEXT) }),
      text: () => [
        firstLine(list.length > 0 ? 'HELLO LLM, HERE ARE YOUR TERMINALS:' : 'No terminals found'),
        ...valueFields(names),
        ...guidance(notes, NEXT),
        ...list.map(({ started_at: _, cmd, ...values }) => valueBlock({ ...values, cmd: cmd && shorten(cmd, 200) })),
      ],
    };
  },
});

async function summary(terminal: Terminal) {
  const { folder, live } = terminal;
  const status = await live?.look();
  const { cmd, profile, args, cols, rows, cwd, host, started_at, ending } = folder.record;
  return {
    session: folder.session.name,
    terminal: folder.name,
    generation: folder.generation,
    state: stateOf(terminal, status),
    exit_code: ending?.exit_code ?? null,
    cmd,
    profile,
    args,
    cwd: live?.cwd ?? cwd,
    host,
    cols,
    rows,
    started_at,
  };
}
