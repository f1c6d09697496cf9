import { forbidden, GatewayError, quoted } from '../../base/errors.js';
import type { HostSpec } from './saved-hosts.js';

const SEE_OWNER = "Nothing was sent. The machine's owner must";
/** As sh, csh, zsh, fish, env and container runtimes put it. */
const NO_BASH =
  /\bbash['"’]?: (?:(?:command |executable file )?not found|No such file)|(?:not found|Unknown command): bash\b/i;

/** Names the cause from what ssh, or the host's own command, printed. */
export function explainFailure({ name, folder, via }: HostSpec, printed: string, stalled: boolean): GatewayError {
  const said = unwrapLogLines(printed);
  const lines = said.split(/[\r\n]+/).map((line) => line.trim());
  const jump = failedJump(said);
  const refusal = keyRefusal({ name, folder }, jump, said);
  if (refusal) return refusal;
  const denial = lines.find((line) => /Permission denied \(|Too many authentication failures/.test(line));
  if (denial) {
    const hint = `${SEE_OWNER} check the user, and the key or password. A key with a passphrase has to be in the ssh agent.`;
    return new GatewayError(
      'host_login_failed',
      `${jump ? `The jump host ${jump} of host` : 'Host'} ${name} refused the login: ${quoted(denial.slice(0, 280))}`,
      hint,
    );
  }
  const missing = /^it lacks: (.{1,280})/.exec(said)?.[1] ?? (!stalled && NO_BASH.test(said) ? 'bash' : undefined);
  if (missing) {
    return new GatewayError(
      'host_unreachable',
      `Host ${name} lacks ${quoted(missing)}. It needs bash 4.4, and GNU coreutils or BusyBox 1.34, or later ones`,
      `${SEE_OWNER} install them there, as with \`apk add bash coreutils\` or \`apt-get install bash coreutils\`.`,
    );
  }
  const telling = lines.find((line) =>
    /Connection refused|timed out|Could not resolve|No route to|unreachable/.test(line),
  );
  const last = telling ?? lines.findLast((line) => line && !/open failed|UNKNOWN port|^jump failed: /.test(line));
  const cause = stalled
    ? 'it has stopped answering (timed out)'
    : /ENOENT/.test(said)
      ? `${via.kind === 'ssh' ? 'ssh' : via.command[0]} is not installed on the gateway`
      : last
        ? quoted(last.slice(0, 280))
        : 'the connection was closed';
  const hint = "Send the request again later; with the same id, it runs once at most. /hosts shows each host's state.";
  return new GatewayError(
    'host_unreachable',
    `Host ${name} cannot be reached${jump ? ` through ${jump}` : ''}: ${cause}`,
    hint,
    5,
  );
}

/** Without a terminal, runc prints each error as `time="…" level=error msg="…"`, with its quotes escaped. */
function unwrapLogLines(printed: string): string {
  return printed.replace(/^time="[^"\n]*" level=\w+ msg="(.*)"$/gm, (_, message) =>
    message.replace(/\\(["\\])/g, '$1'),
  );
}

/** The jump host at which the way ended, from the line of proxy-shell.sh. The hop behind it then misses its greeting. */
function failedJump(said: string): string | undefined {
  const command = /^jump failed: (.*)[\s\S]*(?:_exchange_identification|closed by UNKNOWN)/m.exec(said)?.[1];
  // A ProxyCommand of the user's own may have its words in any order, and is then shown whole.
  return command && quoted((/ -W \S+ (\S+)$/.exec(command)?.[1] ?? command).slice(0, 200));
}

function keyRefusal(
  { name, folder }: Pick<HostSpec, 'name' | 'folder'>,
  jump: string | undefined,
  said: string,
): GatewayError | undefined {
  const whose = jump ? `the host key of its jump host ${jump}` : 'its host key';
  const refused = (why: string, hint: string) =>
    new GatewayError('host_key_refused', `Host ${name} was refused: ${whose} ${why}`, hint);
  const addAgain = folder && !jump ? `\`shellgate host remove ${name}\` and add it again` : undefined;
  if (/HOST IDENTIFICATION HAS CHANGED|Host key for .* has changed|REVOKED HOST KEY/.test(said)) {
    const remedy = addAgain ?? 'replace it in known_hosts';
    return refused(
      'has changed',
      `Somebody may be posing as it. ${SEE_OWNER} find out why, and if the new key is right, ${remedy}.`,
    );
  }
  if (!/Host key verification failed/.test(said)) return undefined;
  const connect = `connect once ${jump ? 'to the jump host with ssh' : `with \`ssh ${name}\``} as the gateway's user`;
  return refused('is not known', `${SEE_OWNER} check its fingerprint, and ${addAgain ?? connect}.`);
}

export function unknownHost(name: string): GatewayError {
  return new GatewayError(
    'unknown_host',
    `Host ${quoted(name)} is not known`,
    "Nothing was done. /hosts lists the hosts, and host=local is the gateway's own machine. For several, or a pattern, send hosts to /shell.",
  );
}

export function boundHostRemoved(session: string | undefined, name: string): GatewayError {
  const hint = 'Nothing was done. /session with host binds it to another, or to local.';
  return new GatewayError(
    'unknown_host',
    `Session ${session} is bound to the host ${name}, which has been removed`,
    hint,
  );
}

export function hostForbidden(name: string | null, named: string | undefined): GatewayError {
  return forbidden(
    name === null
      ? "This key may not work on the gateway's own machine"
      : `This key may not use the host ${named ? quoted(named) : 'to which this session is bound'}`,
    'Nothing was done. /hosts lists those that it may use; send one as host.',
  );
}
