import { GatewayError, invalidParameter } from '../../../base/errors.js';
import { INTERRUPT } from '../input/keyboard.js';
import type { DebugAction } from '../limits.js';
import type { LiveTerminal } from '../live-terminal.js';
import type { Profile } from '../profile-files.js';
import { watch } from '../watch.js';
import type { Entry } from './entry.js';
import { ReplEntry } from './repl-entry.js';
import { ShellEntry } from './shell-entry.js';

// What is just ending, as after a ctrl+c, gets this long before the terminal counts as busy.
const ENDING_SECONDS = 0.3;
// Start-up files and prompts can be slow.
const PROMPT_SECONDS = 15;
/** ctrl+e and ctrl+u, which empty the line in every shell's editor. */
const CLEAR_LINE = Buffer.from('\x05\x15');

export interface EntryRequest {
  cmd: string | undefined;
  action: DebugAction | undefined;
}

export interface Prepared {
  entry: Entry;
  command: string;
  /** Whether a shell reads it that the policy can take for bash. PowerShell is not one. */
  isShell: boolean;
  notes: string[];
}

/** Waits for the program's own prompt, and says how the command is to be entered. Call it with the terminal's lock. */
export async function prepareEntry(terminal: LiveTerminal, options: EntryRequest): Promise<Prepared> {
  const { prompts } = terminal;
  let profile: Profile | undefined;
  let settled = false;
  const readLine = () => terminal.emulator.cursorLine();
  const ready = () => {
    const seen = terminal.observe();
    settled = seen.settled;
    if (seen.state !== 'waiting_for_input') return false;
    const running = terminal.run?.over === false;
    profile = running ? prompts.guestAt(readLine) : prompts.profileAt(readLine);
    return profile !== undefined || (!running && prompts.atShellPrompt);
  };
  const promptIsComing = () => !settled && (prompts.atShellPrompt || (!prompts.started && prompts.profiles.length > 0));

  let found = await watch(terminal, ENDING_SECONDS, ready);
  if (!found && promptIsComing()) {
    await watch(terminal, PROMPT_SECONDS, () => {
      found = ready();
      return found || !promptIsComing();
    });
  }
  terminal.checkOpen();
  if (!found) throw busy(terminal);

  const command = commandFor(options, profile, prompts.resumed.ever, readLine().before);
  if (profile)
    return {
      entry: new ReplEntry(terminal, profile, command),
      command,
      isShell: !profile.guest && profile.language === 'bash' && (profile.integration || profile.name === 'sh'),
      notes: [],
    };
  const entry = new ShellEntry(terminal, command);
  const isShell = (prompts.profiles[0]?.language ?? 'bash') === 'bash';
  return { entry, command, isShell, notes: await clearLine(terminal) };
}

function commandFor(
  { cmd, action }: EntryRequest,
  profile: Profile | undefined,
  hasRun: boolean,
  prompt: string,
): string {
  const start = action === 'continue' && !hasRun && profile?.resume?.prompt.test(prompt) && profile.resume.first;
  const template = start || (action ? profile?.actions[action] : '{cmd}');
  if (!template) {
    throw invalidParameter(
      'action',
      `The program in this terminal has no ${action}. Open a debugger with profile=pdb, gdb, jdb or perl, or leave action out and send cmd.`,
    );
  }
  if (template.includes('{cmd}') === (cmd !== undefined)) return template.replaceAll('{cmd}', () => cmd ?? '');
  throw invalidParameter(
    'cmd',
    cmd ? `action=${action} takes no cmd.` : `action=${action} needs its expression or place in cmd.`,
  );
}

/** Text that was typed and never entered must not become part of the command. */
async function clearLine(terminal: LiveTerminal): Promise<string[]> {
  const { keyboard, prompts } = terminal;
  const { leftOver } = prompts;
  if (!leftOver) return [];
  const before = terminal.emulator.cursorLine().col;
  // Only ctrl+c gives up several lines, and works in vi's command mode. But it changes `$?`, and keys that were sent
  // to the last command were mostly read by it.
  const { reported } = prompts;
  // The first ctrl+c may only leave a search, or be taken as text after ctrl+v.
  for (let tries = leftOver === 'at_prompt' ? 3 : 1; tries > 0 && prompts.reported === reported; tries--) {
    await keyboard.write(leftOver === 'at_prompt' ? Buffer.of(INTERRUPT) : CLEAR_LINE);
    await watch(terminal, PROMPT_SECONDS, () => terminal.observe().settled);
  }
  if (leftOver === 'at_prompt') return ['A line that had not been entered was given up first, with ctrl+c.'];
  return terminal.emulator.cursorLine().col < before
    ? ['Text that had been typed ahead was removed from the line first.']
    : [];
}

function busy(terminal: LiveTerminal): GatewayError {
  const { run, folder, prompts } = terminal;
  const why =
    run?.over === false
      ? `ticket ${run.number} has not ended`
      : prompts.integrated || prompts.profiles.length > 0 || prompts.started
        ? 'its program is not at its own prompt, or has unfinished input'
        : 'its program is not a shell or REPL that a profile knows';
  return new GatewayError(
    'terminal_busy',
    `Terminal ${folder.name} is busy: ${why}`,
    `Nothing was sent. Its state is ${terminal.observe().state}. Type into the program with /terminal/send (keys=ctrl+c interrupts it), look at it with /terminal/screen, or run this in another terminal. /terminal/open starts a REPL that takes whole commands.`,
  );
}
