/** A terminal's commands. One may start a REPL or a debugger, in which others run before it has ended itself. */
export class RunStack<Command extends { readonly over: boolean }> {
  /** Outermost first. */
  #commands: Command[] = [];

  /** Those that have not ended. Each gets all output while it lasts. */
  get open(): Command[] {
    return this.#commands.filter(({ over }) => !over);
  }

  /** The innermost that has not ended, or else the outermost, which was the last to end. */
  get current(): Command | undefined {
    return this.open.at(-1) ?? this.#commands[0];
  }

  push(command: Command): void {
    this.#commands = [...this.open, command];
  }
}
