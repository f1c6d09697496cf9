import { useEffect, useState } from 'preact/hooks';
import type { Identity } from '../../../../operations/console/views.js';
import { call, proof } from '../api.js';
import { useWindowEvent } from '../hooks.js';
import { ConsentPage, IS_CONSENT_PAGE } from './consent-page.js';
import { SignIn } from './sign-in.js';
import { Workspace } from './workspace.js';

export function App() {
  /** Undefined while the gateway is being asked. */
  const [me, setMe] = useState<Identity | null | undefined>(proof() ? undefined : null);
  const ask = () => call<Identity>('whoami').then(setMe);
  useEffect(() => {
    if (proof()) ask().catch(() => setMe(null));
  }, []);
  useWindowEvent('signedout', () => setMe(null));
  if (me === undefined) return null;
  if (!me)
    return (
      <SignIn
        onSignedIn={ask}
        purpose={IS_CONSENT_PAGE ? 'A connector asks for access. Sign in to see who it is.' : undefined}
      />
    );
  return IS_CONSENT_PAGE ? <ConsentPage me={me} /> : <Workspace me={me} />;
}
