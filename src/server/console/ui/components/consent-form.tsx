import { useState } from 'preact/hooks';
import { whenPolicyAsks } from '../../../../operations/console/policy-wording.js';
import type { ConsentView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { formValues, useAction, useArmed } from '../hooks.js';
import { Problem } from './problem.js';
import { SandboxFields } from './sandbox-fields.js';
import { Warning } from './warning.js';

const LIFETIMES = { '1h': 'In an hour', '1d': 'In a day', '7d': 'In a week', '30d': 'In 30 days', '': 'Never' };
const POLICIES = {
  guard: 'guard: never asks',
  strict: 'strict: asks before risky commands',
  open: 'open: never asks, denies nothing',
};

export function ConsentForm({ asked }: { asked: ConsentView }) {
  const { client, publisher, redirect_uri, on_this_device, name, sandbox, sandbox_obstacle, policy } = asked;
  const [confined, setConfined] = useState(sandbox !== null);
  const [expires, setExpires] = useState('30d');
  const [chosen, setChosen] = useState('');
  const [answered, setAnswered] = useState(false);
  const { busy, error, run } = useAction();
  const armed = useArmed('consent');
  const answer = (values: object) =>
    run(async () => {
      const { url } = await call<{ url: string }>('consent', { ...values, request: location.search });
      setAnswered(true);
      location.replace(url);
    });
  const allow = (event: SubmitEvent) => {
    event.preventDefault();
    answer({ ...formValues(event), allow: true });
  };
  const { host } = new URL(redirect_uri);
  return (
    <form class="card" onSubmit={allow}>
      <h1>
        Give <bdi>“{client}”</bdi> a shell on this machine?
      </h1>
      <p>
        Your answer goes to <strong class="destination">{host}</strong>
        {on_this_device && ', a program on the device that you are using'}.{' '}
        {publisher ? `The name is published by ${publisher}.` : 'The name is its own claim.'} Allow it only if you have
        just added this connector yourself.
      </p>
      <p class="hint mono destination">{redirect_uri}</p>
      <label>
        It may use
        <select
          value={confined ? 'folder' : 'machine'}
          onChange={(event) => setConfined(event.currentTarget.value === 'folder')}
        >
          <option value="folder" disabled={sandbox === null}>
            One folder, in a sandbox
          </option>
          <option value="machine">The whole machine</option>
        </select>
      </label>
      {confined ? (
        <>
          <label>
            Folder
            <input name="sandbox" defaultValue={sandbox ?? ''} autocapitalize="off" required />
          </label>
          <SandboxFields />
        </>
      ) : (
        <Warning
          text={`It can then do all that the gateway's user can, and read the owner's key. ${sandbox_obstacle ?? ''}`}
        />
      )}
      <label>
        Policy
        <select name="policy" value={chosen} onChange={(event) => setChosen(event.currentTarget.value)}>
          <option value="">As the gateway: {policy}</option>
          {Object.entries(POLICIES).map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      </label>
      <p class="hint">{whenPolicyAsks(chosen || policy)}</p>
      <div class="fields">
        <label>
          Expires
          <select name="expires" value={expires} onChange={(event) => setExpires(event.currentTarget.value)}>
            {Object.entries(LIFETIMES).map(([value, text]) => (
              <option key={value} value={value}>
                {text}
              </option>
            ))}
          </select>
        </label>
        <label>
          Name of its key and session
          <input name="name" defaultValue={name} autocapitalize="off" required />
        </label>
      </div>
      <p class="hint">You can revoke it at any time, under Keys in the console.</p>
      <Problem text={error} />
      <div class="actions">
        <button type="submit" class="primary" disabled={busy || answered || !armed}>
          Allow
        </button>
        <button type="button" disabled={busy || answered} onClick={() => answer({ allow: false })}>
          Deny
        </button>
      </div>
    </form>
  );
}
