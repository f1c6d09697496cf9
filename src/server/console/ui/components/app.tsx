import { useEffect, useState } from 'preact/hooks';
import type { Identity } from '../../../../operations/console/views.js';
import { call, proof } from '../api.js';
import { useWindowEvent } from '../hooks.js';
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
  return me ? <Workspace me={me} /> : <SignIn onSignedIn={ask} />;
}
