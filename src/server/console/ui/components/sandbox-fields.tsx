import { useState } from 'preact/hooks';

const NETWORKS = {
  ask: 'Ask me for each host',
  listed: 'Only the hosts that I list',
  none: 'None',
  all: 'All, with this machine and its local network',
};

type Network = keyof typeof NETWORKS;

/** The walls of a new key's sandbox, beside its folder. */
export function SandboxFields() {
  const [network, setNetwork] = useState<Network>('ask');
  const [hosts, setHosts] = useState('');
  const byHost = network === 'ask' || network === 'listed';
  const allowed = [...hosts.split(/[\s,]+/).filter(Boolean), ...(network === 'ask' ? ['ask'] : [])];
  return (
    <>
      <label>
        Network
        <select value={network} onChange={(event) => setNetwork(event.currentTarget.value as Network)}>
          {Object.entries(NETWORKS).map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      </label>
      {byHost && (
        <label>
          Reachable without asking
          <input
            value={hosts}
            placeholder="such as example.com, *.example.org"
            autocapitalize="off"
            required={network === 'listed'}
            onInput={(event) => setHosts(event.currentTarget.value)}
          />
        </label>
      )}
      {byHost && <input type="hidden" name="allow_net" value={allowed.join()} />}
      {network === 'all' && <input type="hidden" name="network" value="true" />}
      <label class="check">
        <input type="checkbox" name="protect" value="true" defaultChecked /> Protect git's hooks and config, and
        editors' task files
      </label>
      <details>
        <summary>Toolchains and limits</summary>
        <div class="fields">
          <label>
            Further folders to read, one on each line
            <textarea name="read" rows={2} autocapitalize="off" />
          </label>
          <label>
            Memory
            <input name="memory" placeholder="no limit, or such as 4G" />
          </label>
          <label>
            Processes and threads
            <input name="processes" inputMode="numeric" placeholder="no limit, or such as 500" />
          </label>
        </div>
      </details>
    </>
  );
}
