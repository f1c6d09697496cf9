import type { Place } from '../hosts/place.js';
import { directoryOf, expandDirectory, resolveDirectory } from '../hosts/working-directory.js';
import type { Call } from '../operations/operation.js';
import type { Admission } from '../runners/shell/shell-runner.js';
import type { Admitted } from './admission.js';
import type { WorkOf } from './job.js';
import { govern, hold } from './judge.js';

/** Runs a command in a session's shell, or has it wait for the owner. */
export async function submitCommand(
  call: Call,
  admission: Admission,
  place: Place,
  command: string,
  work: WorkOf<'shell'>,
): Promise<Admitted> {
  const { commands, sessions } = call.services;
  // A repeat needs no host, and is not put to the embedder again. Any other is found when the command is admitted.
  const early = place.host !== call.services.places.local || call.services.hooks.beforeCommand;
  const repeated = early && (await commands.repeatOf(admission));
  if (repeated) return { ticket: repeated, repeat: true };

  const session = sessions.findOrCheck(admission.session);
  await place.host.reach();
  const base = directoryOf(work.fresh ? undefined : session, place);
  const proposal = {
    session: admission.session,
    place,
    command,
    cwd: expandDirectory(place.host, base, work.cwd),
    stdin: stdinOf(work),
  };
  const decision = await govern(call, proposal);
  if (decision.decision === 'allow') return startCommand(call, admission, place, command, work);
  const cwd = work.cwd && (await resolveDirectory(place.host, base, work.cwd));
  return hold(call, proposal, decision, admission, { ...work, cwd: work.fresh ? proposal.cwd : cwd }, work.shown);
}

export function startCommand(
  { services }: Call,
  admission: Admission,
  place: Place,
  command: string,
  work: WorkOf<'shell'>,
): Promise<Admitted> {
  const { cwd, fresh, timeoutSeconds, shown } = work;
  return services.commands.start({
    ...admission,
    place,
    command,
    stdin: stdinOf(work),
    cwd,
    fresh,
    timeoutSeconds,
    shown,
  });
}

function stdinOf({ stdin }: WorkOf<'shell'>): Buffer | undefined {
  return stdin === undefined ? undefined : Buffer.from(stdin, 'base64');
}
