import { useEffect, useState } from 'preact/hooks';
import type { ConsentView, Identity } from '../../../../operations/console/views.js';
import { call, signOut } from '../api.js';
import { useAction } from '../hooks.js';
import { ConsentForm } from './consent-form.js';
import { Problem } from './problem.js';

export const IS_CONSENT_PAGE = /\/oauth\/authorize\/?$/.test(location.pathname);

/** Where a connector sends the owner to be allowed in. */
export function ConsentPage({ me }: { me: Identity }) {
  const [asked, setAsked] = useState<ConsentView>();
  const { error, run } = useAction();
  const isOwner = me.role === 'owner';
  useEffect(() => {
    document.title = 'Allow a connector · Shellgate';
    if (isOwner) run(() => call<ConsentView>('consent_request', { request: location.search }).then(setAsked));
  }, []);
  if (asked)
    return (
      <main class="consent">
        <ConsentForm asked={asked} />
      </main>
    );
  return (
    <main class="consent">
      <section class="card">
        <h1>
          {!isOwner
            ? 'Only the owner can allow a connector'
            : error
              ? 'This connection cannot be made'
              : 'Checking who asks…'}
        </h1>
        <Problem text={error} />
        {!isOwner && (
          <>
            <p>
              You are signed in with the key {me.name}. Sign in again with <code>HASH</code>.
            </p>
            <button type="button" onClick={signOut}>
              Sign out
            </button>
          </>
        )}
      </section>
    </main>
  );
}
