import { useLayoutEffect } from 'preact/hooks';
import type { Identity } from '../../../../operations/console/views.js';
import { BASE, signOut } from '../api.js';
import { useStored } from '../hooks.js';
import { hrefOf } from '../route.js';

interface Props {
  me: Identity;
  connected: boolean;
  waiting: number;
  noticesFail: boolean;
}

export function TopBar({ me, connected, waiting, noticesFail }: Props) {
  const [theme, setTheme] = useStored<'light' | 'dark' | ''>('theme', '');
  useLayoutEffect(() => {
    document.documentElement.style.colorScheme = theme;
  }, [theme]);
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const other = (theme || system) === 'dark' ? 'light' : 'dark';
  return (
    <header class="top-bar">
      <a class="brand" href={hrefOf({})} aria-label="Shellgate: all sessions">
        <img src={`${BASE}icon.svg`} alt="" /> <span>Shellgate</span>
      </a>
      <span role="status" class="status">
        {!connected && <span class="badge failed">Reconnecting…</span>}
        {waiting > 0 && (
          <a class="badge waiting" href={hrefOf({ page: 'waiting' })}>
            {waiting} waiting
          </a>
        )}
      </span>
      {me.role === 'owner' && (
        <a class={`button quiet ${noticesFail ? 'failing' : ''}`} href={hrefOf({ page: 'notices' })}>
          {noticesFail ? 'Notices failing' : 'Notices'}
        </a>
      )}
      {me.role === 'owner' ? (
        <a class="button quiet" href={hrefOf({ page: 'keys' })}>
          Keys
        </a>
      ) : (
        <span class="badge">{me.role === 'viewer' ? `${me.name}, read-only` : me.name}</span>
      )}
      <button type="button" class="quiet" onClick={() => setTheme(other === system ? '' : other)}>
        {other === 'dark' ? 'Dark' : 'Light'}
      </button>
      <button type="button" class="quiet" onClick={signOut}>
        Sign out
      </button>
    </header>
  );
}
