import type { ReplyContext } from '../../replies/reply-context.js';

// Within the time that an MCP client waits.
const MAX_WALK_SECONDS = 25;
const MAX_LISTED_CHARS = 4_000_000;

/** Counts characters against `max`, and says when to give up a long search. */
export interface Budget {
  spend(characters: number): void;
  stopped(): boolean;
  onUnreadable(name: string): void;
}

/** Runs `task` within a budget. Notes what it left out, and tells whether it was stopped early. */
export async function withBudget(
  context: ReplyContext,
  max: number | undefined,
  task: (budget: Budget) => Promise<void>,
): Promise<boolean> {
  const deadline = performance.now() + MAX_WALK_SECONDS * 1000;
  let left = Math.min((max ?? context.settings.MAX_REPLY_CHARS) || MAX_LISTED_CHARS, MAX_LISTED_CHARS);
  let reason: string | undefined;
  const unreadable: string[] = [];

  const budget: Budget = {
    spend(characters) {
      left -= characters;
    },
    stopped() {
      if (context.signal.aborted) reason ??= 'The gateway is stopping.';
      if (left <= 0) reason ??= 'There may be more. Narrow it with path or glob, or raise max.';
      if (performance.now() > deadline)
        reason ??= `It was given up after ${MAX_WALK_SECONDS} s. Narrow it with path or glob.`;
      return reason !== undefined;
    },
    onUnreadable: (name) => void unreadable.push(name),
  };
  try {
    await task(budget);
  } finally {
    if (unreadable.length > 0) context.notes.push(`${unreadable.length} could not be read, such as ${unreadable[0]}.`);
    if (reason) context.notes.push(reason);
  }
  return reason !== undefined;
}
