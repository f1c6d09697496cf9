import { randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FILE_MODE } from '../../../base/files.js';
import type { Settings } from '../../../base/settings.js';
import type { Host } from '../../../hosts/host.js';
import type { PtyCommand, Size } from '../../../hosts/pty/pty.js';
import type { SshHost } from '../../../hosts/ssh/ssh-host.js';
import type { Session } from '../../../store/sessions/session.js';
import type { Author } from '../../../store/tickets/ticket.js';
import { type Variables, variablesFile } from '../../variables.js';
import { type LaunchPlan, type Program, planLaunch, SCRIPTS } from '../launch-plan.js';
import type { ProfileFiles } from '../profile-files.js';
import type { GatewayCalls, HolderCalls, OpenRequest } from '../protocol/calls.js';
import { ChannelClosed, type Handlers } from '../protocol/channel.js';
import { TerminalFolder } from '../store/terminal-folder.js';
import { HeldTerminal } from './held-terminal.js';
import type { HolderClient } from './holder-client.js';
import { notStarted } from './start-holder.js';

export interface Opening {
  session: Session;
  name: string;
  program: Program;
  env?: Variables | undefined;
  size: Size;
  cwd: string;
  host: Host;
  statePath: string;
  author: Author;
}

export interface OpenParts {
  settings: Pick<Settings, 'MAX_OUTPUT_BYTES' | 'TERMINAL_IDLE_SECONDS'>;
  profiles: ProfileFiles;
  tag: string;
}

/** The terminal is on disk before its program starts, and leaves nothing there if that fails. */
export async function openTerminal(client: HolderClient, opening: Opening, parts: OpenParts): Promise<HeldTerminal> {
  const { session, name, env, host, statePath } = opening;
  const folder = createFolder(opening);
  const { path, record, generation } = folder;
  const terminal = new HeldTerminal(client, randomUUID(), folder, host);
  const envPath = env && join(session.privateFolder, 'terminal-env');
  const staged: { dispose(): void }[] = [];
  try {
    if (envPath) writeFileSync(envPath, variablesFile(env), { mode: FILE_MODE });
    const request: OpenRequest = {
      ...{ id: terminal.id, session: session.name, name, generation, startedAt: record.started_at },
      ...{ path, record, tag: parts.tag, files: { scripts: SCRIPTS, statePath }, envPath },
      remote: isRemote(host) ? host.recipe : undefined,
      maxOutputBytes: parts.settings.MAX_OUTPUT_BYTES,
      idleSeconds: parts.settings.TERMINAL_IDLE_SECONDS,
    };
    terminal.note(await client.channel.call('open', request, { callbacks: callbacksFor(opening, parts, staged) }));
    return terminal;
  } catch (error) {
    terminal.lose();
    folder.remove();
    throw error instanceof ChannelClosed ? notStarted('') : error;
  } finally {
    for (const { dispose } of staged) dispose();
    if (envPath) rmSync(envPath, { force: true });
  }
}

function isRemote(host: Host): host is SshHost {
  return host.name !== null;
}

function createFolder({ session, name, program, size, cwd, host, author }: Opening): TerminalFolder {
  session.save();
  return TerminalFolder.create(session, name, {
    version: 1,
    ...program,
    host: host.name,
    key: author.key,
    key_id: author.keyId,
    sandbox: author.sandbox,
    started_at: new Date().toISOString(),
    started_in: cwd,
    cwd,
    ...size,
    output_gap: false,
    ending: null,
  });
}

/** What has to be disposed of once the program has started is added to `staged`. */
function callbacksFor(
  { host, program, env }: Opening,
  { profiles }: OpenParts,
  staged: { dispose(): void }[],
): Partial<Handlers<GatewayCalls, HolderCalls>> {
  let command: PtyCommand | undefined;
  return {
    async stage(files) {
      const there = await host.stageTerminal(files);
      staged.push(there);
      return there;
    },
    plan: (there) => yieldingTo(env, planLaunch(program, profiles, there)),
    async command(script) {
      command = await host.terminalCommand(script);
      staged.push(command);
      return { words: command.words, env: command.env, sandboxed: command.sandboxed, stops: !!command.onStopped };
    },
    stopped: (processes) => command?.onStopped?.(processes),
  };
}

/** The request's variables win over a profile's, but for those that load a shell's hooks. */
function yieldingTo(env: Variables | undefined, plan: LaunchPlan): LaunchPlan {
  if (!env || plan.integrated) return plan;
  return { ...plan, env: plan.env.filter((entry) => !Object.hasOwn(env, entry.slice(0, entry.indexOf('=')))) };
}
