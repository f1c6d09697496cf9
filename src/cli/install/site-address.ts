import { quoted, StartupError } from '../../base/errors.js';

const LABEL = '[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?';
// Nothing that this lets through means anything to Caddy, systemd or dotenv.
const ADDRESS = new RegExp(`^(?:https://)?(${LABEL}(?:\\.${LABEL})*(?::[1-9]\\d{0,4})?)((?:/\\w[\\w.-]*)*)/?$`, 'i');

export interface SiteAddress {
  /** The domain, with its port if it has one. */
  host: string;
  /** Empty, or a path such as `/gate`. */
  prefix: string;
  url: string;
}

export function siteAddress(given: string): SiteAddress {
  const [, domain, prefix = ''] = ADDRESS.exec(given) ?? [];
  // Caddy would take a single word, such as `import`, for one of its own.
  if (!domain || !/\.|^localhost\b/i.test(domain) || !URL.canParse(`https://${domain}`))
    throw new StartupError(
      `DOMAIN is ${quoted(given)}. It must be a name such as shell.example.com, or example.com/gate, in ASCII.`,
    );
  const { host } = new URL(`https://${domain}`);
  return { host, prefix, url: `https://${host}${prefix}` };
}
