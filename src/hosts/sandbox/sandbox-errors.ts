import { GatewayError, quoted } from '../../base/errors.js';

const APPARMOR =
  'On Ubuntu 24.04 and later, load the AppArmor profile bwrap-userns-restrict: sudo apt install apparmor-profiles && sudo cp /usr/share/apparmor/extra-profiles/bwrap-userns-restrict /etc/apparmor.d/ && sudo apparmor_parser -r /etc/apparmor.d/bwrap-userns-restrict';

/** `said` is what bwrap or a program around it printed. */
export function unavailable(said: string): GatewayError {
  const missing = /nsenter: not found/.test(said)
    ? 'nsenter, from util-linux,'
    : /ENOENT|bwrap: (command )?not found/.test(said) && 'bubblewrap (bwrap)';
  const reason = missing ? `${missing} is not installed` : said.trim().split('\n').at(-1);
  const fix = /RTM_NEWADDR|setting up uid map/.test(said) ? `. ${APPARMOR}` : '';
  return new GatewayError(
    'sandbox_unavailable',
    `This key's sandbox cannot run: ${quoted(reason?.slice(0, 280) || 'its shell was ended')}${fix}`,
    "Nothing runs outside it. If a command ended the sandbox's own processes, send the request again. Otherwise the machine's owner must check that bubblewrap works for the gateway's user.",
  );
}
