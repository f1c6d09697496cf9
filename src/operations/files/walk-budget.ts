import type { Call } from '../operation.js';

// Within the time that an MCP client waits.
const MAX_WALK_SECONDS = 25;
const MAX_LISTED_CHARS = 4_000_000;

/** Counts characters against `max`, and says when to give up a long search. */
export function budgetFor(call: Call, max: number | undefined) {
  const deadline = performance.now() + MAX_WALK_SECONDS * 1000;
  let left = Math.min((max ?? call.services.settings.MAX_REPLY_CHARS) || MAX_LISTED_CHARS, MAX_LISTED_CHARS);
  let reason: string | undefined;
  const unreadable: string[] = [];
  const off = call.onRelease(() => {
    reason ??= 'The gateway is stopping.';
  });
  return {
    spend(characters: number): void {
      left -= characters;
    },
    stopped(): boolean {
      if (left <= 0) reason ??= 'There may be more. Narrow it with path or glob, or raise max.';
      if (performance.now() > deadline)
        reason ??= `It was given up after ${MAX_WALK_SECONDS} s. Narrow it with path or glob.`;
      return reason !== undefined;
    },
    onUnreadable: (name: string) => void unreadable.push(name),
    /** Adds the notes, and tells whether anything was left out. */
    close(): boolean {
      off();
      if (unreadable.length > 0) call.notes.push(`${unreadable.length} could not be read, such as ${unreadable[0]}.`);
      if (reason) call.notes.push(reason);
      return reason !== undefined;
    },
  };
}
