import { useEffect, useRef } from 'preact/hooks';
import { ApiError, BASE, signIn } from '../api.js';
import { useAction } from '../hooks.js';
import { Problem } from './problem.js';

interface Props {
  onSignedIn(): Promise<void>;
  purpose: string | undefined;
  warning: string;
}

export function SignIn({ onSignedIn, purpose, warning }: Props) {
  const field = useRef<HTMLInputElement>(null);
  const { busy, error, run } = useAction();
  useEffect(() => {
    document.title = 'Sign in · Shellgate';
    field.current?.focus();
  }, []);
  const submit = (event: Event) => {
    event.preventDefault();
    run(async () => {
      await signIn(field.current?.value.trim() ?? '').catch((failure: ApiError) => {
        throw failure.code === 'unauthorized'
          ? new ApiError(failure.code, 'That key is wrong, or has ended.')
          : failure;
      });
      await onSignedIn();
    });
  };
  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <h1>
          <img src={`${BASE}icon.svg`} alt="" /> Shellgate
        </h1>
        {purpose && <p>{purpose}</p>}
        <label>
          Key
          <input ref={field} type="password" autocomplete="current-password" required />
        </label>
        <p class="hint">
          The owner's key is <code>HASH</code> in the gateway's <code>.env</code>.{' '}
          {!purpose && " A viewer's key gives a read-only console."}
        </p>
        <Problem text={error || warning} />
        <button type="submit" class="primary" disabled={busy}>
          Sign in
        </button>
      </form>
    </main>
  );
}
