import type { Logger } from 'pino';
import type { GatewayHooks, InputEvent } from '../access/hooks.js';
import type { Emitter } from '../base/emitter.js';
import { hasEnded, statusOf } from '../store/tickets/ticket.js';
import type { Approvals } from '../work/approvals/approvals.js';
import type { Tracker } from '../work/tracker.js';

interface Sources {
  tracker: Tracker;
  approvals: Approvals;
  typed: Emitter<[InputEvent]>;
}

/** Passes the gateway's events on to the hooks of a program that embeds it. */
export function reportToHooks({ tracker, approvals, typed }: Sources, hooks: GatewayHooks, logger: Logger): void {
  // Called after the work in hand, so that neither a hook's time nor its failure reaches a request.
  const notify = <Event>(hook: ((event: Event) => unknown) | undefined, event: Event) =>
    void Promise.resolve(event)
      .then(hook)
      .catch((err) => logger.error({ err }, 'a hook failed'));

  if (hooks.onInput) typed.on((event) => notify(hooks.onInput, event));
  approvals.changed.on(({ session, ticket, key, host, command, cwd, rule, reason, kind }, state) => {
    if (kind !== 'question')
      notify(hooks.onApproval, { session, ticket, key, host, state, command, cwd, rule, reason });
  });
  tracker.changed.on((session, number) => {
    try {
      const ticket = hooks.onTicket && tracker.read(session, number);
      if (!ticket) return;
      const { key = 'owner', host, input: command, outcome } = ticket;
      const result = { status: statusOf(ticket), exitCode: hasEnded(outcome) ? outcome.exitCode : null };
      notify(hooks.onTicket, { session: session.name, ticket: number, key, host, ...result, command });
    } catch (err) {
      logger.error({ err }, 'a ticket could not be read for its hook');
    }
  });
}
