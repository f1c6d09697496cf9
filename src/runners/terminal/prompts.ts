import { INTERRUPT, type Keyboard } from './input/keyboard.js';
import type { Profile } from './profile-files.js';
import type { PromptMarker } from './prompt-markers.js';
import type { CursorLine } from './screen/screen.js';

/** Knows whether a terminal's shell or REPL is at its own prompt. */
export class Prompts {
  /** The shell reports its commands. */
  integrated = false;
  /** It has reported the start of one, and not its end. */
  inCommand = false;
  /** Whether any prompt has been seen yet. */
  started = false;
  /** How many prompts the shell has reported. */
  reported = 0;
  /** How much had been typed when the prompt was last seen. */
  #sentAtPrompt = 0;
  #lastProfile: Profile | undefined;
  #lineKept = false;
  /** Those of the program that the terminal was opened with. */
  readonly profiles: Profile[];
  /** Whether a debugger has been told to let its program run, ever and since its last stop. */
  resumed = { ever: false, now: false };
  readonly #guests: Profile[];
  /** The REPLs in which a command has been entered, outermost first. */
  #entered: { profile: Profile; command: { readonly over: boolean } }[] = [];

  constructor(
    private readonly keyboard: Keyboard,
    profiles: Profile[],
  ) {
    this.profiles = profiles.filter(({ guest }) => !guest);
    this.#guests = profiles.filter(({ guest }) => guest);
  }

  /** The profile of the program that has the terminal, as far as is known. */
  get current(): Profile | undefined {
    return this.started ? this.#lastProfile : this.profiles[0];
  }

  /** The REPLs whose command has not ended. */
  get busy(): Profile[] {
    return this.#entered.filter(({ command }) => !command.over).map(({ profile }) => profile);
  }

  noteCommand(profile: Profile, command: { readonly over: boolean }): void {
    this.#entered = [...this.#entered.filter((each) => !each.command.over), { profile, command }];
  }

  /** For an integrated shell. After an Enter that started nothing, it is asking for the rest of a command. */
  get atShellPrompt(): boolean {
    return this.integrated && !this.inCommand && this.keyboard.enteredAt <= this.#sentAtPrompt;
  }

  /** Whether the shell's line editor may hold text: from keys at this prompt, or from keys that no command read. */
  get leftOver(): 'at_prompt' | 'typed_ahead' | undefined {
    if (this.#lineKept) return 'at_prompt';
    if (this.keyboard.lastByte === INTERRUPT) return undefined;
    if (this.keyboard.sent > this.#sentAtPrompt) return 'at_prompt';
    return [undefined, 0x0a, 0x0d].includes(this.keyboard.lastByte) ? undefined : 'typed_ahead';
  }

  note(marker: PromptMarker): void {
    if (marker.kind === 'output_start') this.inCommand = true;
    if (marker.kind !== 'finished') return;
    // fish leaves a line that it could not parse.
    this.#lineKept = !this.inCommand && marker.exitCode === 127;
    this.integrated = true;
    this.reported++;
    this.inCommand = false;
    this.sawPrompt(undefined);
  }

  sawPrompt(profile: Profile | undefined): void {
    this.started = true;
    this.#sentAtPrompt = this.keyboard.sent;
    this.#lastProfile = profile;
  }

  /** The profile whose prompt the cursor stands behind. A prompt that late output has pushed up still counts. */
  profileAt(readLine: () => CursorLine): Profile | undefined {
    if (this.integrated && !this.inCommand) return undefined;
    const found = findAt(readLine(), this.integrated ? this.#guests : [...this.profiles, ...this.#guests]);
    if (found) this.sawPrompt(found);
    // A guest may have ended by itself, and left the terminal to another program.
    if (this.#lastProfile?.guest) return found;
    return this.keyboard.sent === this.#sentAtPrompt ? this.#lastProfile : undefined;
  }

  /** The same while a command runs: only the prompt of another program, which that command has started, counts. */
  guestAt(readLine: () => CursorLine): Profile | undefined {
    if (this.integrated && !this.inCommand) return undefined;
    const line = readLine();
    const found = findAt(line, this.busy) ? undefined : findAt(line, this.#guests);
    if (found) this.sawPrompt(found);
    return found;
  }
}

function findAt({ before, after, alternate }: CursorLine, profiles: Profile[]): Profile | undefined {
  const fits = ({ prompt, continuation }: Profile) => prompt?.test(before) && !continuation?.test(before);
  return after === '' && !alternate ? profiles.find(fits) : undefined;
}
