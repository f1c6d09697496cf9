import { useEffect, useState } from 'preact/hooks';
import type { Identity } from '../../../../operations/console/views.js';
import { call, proof, storageKey } from '../api.js';
import { useWindowEvent } from '../hooks.js';
import { ConsentPage, IS_CONSENT_PAGE } from './consent-page.js';
import { SignIn } from './sign-in.js';
import { Workspace } from './workspace.js';

export function App() {
  /** Undefined while the gateway is being asked. */
  const [me, setMe] = useState<Identity | null | undefined>(proof() ? undefined : null);
  const ask = () =>
    call<Identity>('whoami')
      .then(setMe)
      .then(() => setWarning(''));
  useEffect(() => {
    if (proof()) ask().catch(() => setMe(null));
  }, []);
  const [warning, setWarning] = useState('');
  useWindowEvent('signedout', ({ detail }: CustomEvent<string | undefined>) => {
    setMe(null);
    if (detail !== undefined) setWarning(detail);
  });
  // Another tab has signed out, or in as somebody else. Nothing that this one holds may stay.
  useWindowEvent('storage', ({ key }: StorageEvent) => key === storageKey('proof') && location.reload());
  if (me === undefined) return null;
  if (!me)
    return (
      <SignIn
        onSignedIn={ask}
        warning={warning}
        purpose={IS_CONSENT_PAGE ? 'A connector asks for access. Sign in to see who it is.' : undefined}
      />
    );
  return IS_CONSENT_PAGE ? <ConsentPage me={me} /> : <Workspace me={me} />;
}
