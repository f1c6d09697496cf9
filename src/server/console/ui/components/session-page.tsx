import type { Identity, SessionView } from '../../../../operations/console/views.js';
import { useRoute } from '../route.js';
import { waitingIn } from '../tree.js';
import type { Feed, FeedAction } from '../use-feed.js';
import { ChangesPage } from './changes-page.js';
import { LiveTerminal } from './live-terminal.js';
import { Replay } from './replay.js';
import { SessionHeader } from './session-header.js';
import { SessionTabs } from './session-tabs.js';
import { TicketPage } from './ticket-page.js';
import { TimelineView } from './timeline.js';

interface Props {
  me: Identity;
  session: SessionView;
  sessions: Map<string, SessionView>;
  feed: Feed;
  dispatch(action: FeedAction): void;
  terminal: string | undefined;
  onChanges: boolean;
}

export function SessionPage({ me, session, sessions, feed, dispatch, terminal: chosen, onChanges }: Props) {
  const watched = feed.watched?.name === session.name ? feed.watched : undefined;
  const terminal = watched?.terminals.find(({ name }) => name === chosen);
  const route = useRoute();
  const number = Number(route.ticket);
  const body = () => {
    if (!watched) return null;
    if (onChanges) return <ChangesPage me={me} session={session} tickets={watched.timeline.tickets} />;
    if (chosen === undefined) {
      const approvals = feed.approvals.filter((approval) => approval.session === session.name);
      if (Number.isInteger(number) && number > 0) {
        const waits = [...session.awaiting_approval, ...(session.awaiting_answer ?? [])].includes(number);
        const others = [...sessions.values()].reduce((sum, each) => sum + waitingIn(each), waits ? -1 : 0);
        return <TicketPage key={number} {...{ me, watched, approvals, others, number }} />;
      }
      return <TimelineView {...{ me, watched, approvals, dispatch }} />;
    }
    if (!terminal) return <p class="page hint">There is no terminal of that name.</p>;
    const generation = Number(route.generation) || terminal.generation;
    const key = `${terminal.name} ${generation}`;
    const pane = { me, session: session.name, terminal };
    const ended = generation !== terminal.generation || terminal.state === 'exited' || terminal.state === 'lost';
    return ended ? <Replay key={key} {...pane} generation={generation} /> : <LiveTerminal key={key} {...pane} />;
  };
  return (
    <div class="session">
      <SessionHeader me={me} session={session} sessions={sessions} />
      <SessionTabs
        me={me}
        session={session}
        terminals={watched?.terminals ?? []}
        chosen={chosen}
        onChanges={onChanges}
      />
      {body()}
    </div>
  );
}
