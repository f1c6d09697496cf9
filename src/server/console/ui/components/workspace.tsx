import { useEffect } from 'preact/hooks';
import type { Identity } from '../../../../operations/console/views.js';
import { useRoute } from '../route.js';
import { waitingIn } from '../tree.js';
import { useFeed } from '../use-feed.js';

import { KeysPage } from './keys-page.js';
import { NoticesPage } from './notices-page.js';
import { SessionPage } from './session-page.js';
import { SessionTree } from './session-tree.js';
import { TopBar } from './top-bar.js';
import { WaitingPage } from './waiting-page.js';
import { Welcome } from './welcome.js';

export function Workspace({ me }: { me: Identity }) {
  const route = useRoute();
  const [feed, dispatch] = useFeed(route.session);
  const { sessions, approvals, keys, allowances } = feed;
  const waiting = [...(sessions?.values() ?? [])].reduce((sum, session) => sum + waitingIn(session), 0);
  useEffect(() => {
    document.title = `${waiting > 0 ? `(${waiting}) Waiting for you · ` : ''}${route.session ? `${route.session} · ` : ''}Shellgate`;
  }, [waiting, route.session]);

  const noticesFail = !!feed.notices?.receivers.some(({ failing }) => failing);

  const page = () => {
    if (!sessions) return null;
    if (route.page === 'keys' && me.role === 'owner') return <KeysPage {...{ me, keys, allowances }} />;
    if (route.page === 'notices' && me.role === 'owner') return <NoticesPage view={feed.notices} />;
    if (route.page === 'waiting') return <WaitingPage {...{ me, sessions, approvals, allowances }} />;
    const session = sessions.get(route.session ?? '');
    if (!session) return <Welcome me={me} count={sessions.size} missing={route.session} />;
    return (
      <SessionPage
        key={`${session.name} ${session.created_at}`}
        {...{ me, session, sessions, feed, dispatch }}
        terminal={route.terminal}
        onChanges={route.page === 'changes'}
      />
    );
  };
  // A phone shows the tree or the page, whichever the route is about.
  const onPage = route.page || route.session || sessions?.size === 0;
  return (
    <div class={`workspace ${onPage ? 'on-page' : 'on-tree'}`}>
      <TopBar me={me} connected={feed.connected || !sessions} waiting={waiting} noticesFail={noticesFail} />
      {sessions && <SessionTree me={me} sessions={sessions} current={route.session} />}
      {/* The key keeps one page's scroll position from the next. */}
      <main key={route.session ?? route.page}>{page()}</main>
    </div>
  );
}
