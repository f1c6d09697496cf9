import { readText } from '../../base/files.js';
import { fillTemplate, type PlannedFile } from './planned-file.js';
import type { SiteAddress } from './site-address.js';

/** Comments and blank lines, and then the line that opens the global options. */
const OPTIONS_START = /^(?:[ \t]*(?:#[^\n]*|\r)?\n)*[ \t]*\{[ \t]*(?:#[^\n]*|\r)?\n/;

/** A Caddyfile that is there only gains lines: the site at its end, and the log's filter among its global options. */
export function planCaddyfile(path: string, { host, prefix }: SiteAddress, port: string): PlannedFile {
  const oauth = `/.well-known/oauth-protected-resource${prefix}/* /.well-known/oauth-authorization-server${prefix}`;
  const paths = prefix ? `${prefix} ${prefix}/* ${oauth}` : '/*';
  const site = fillTemplate('site.caddyfile', { site: host, paths, port });
  const log = fillTemplate('default-log.caddyfile');
  const shown = `{\n${log}}\n\n${site}`;
  // Latin-1 gives every byte back as it was, whatever the file's encoding is.
  const before = readText(path, 'latin1');
  if (before === undefined) return { path, action: 'create', text: shown, shown };

  const [hasSite, hasLog] = [before.includes(site), before.includes(log)];
  if (hasSite && hasLog) return { path, action: 'keep' };
  const start = OPTIONS_START.exec(before)?.[0];
  const options = start ? (before.slice(start.length).split(/^\}/m, 1)[0] ?? '') : '';
  if (!hasSite && namesHost(before, host)) return { path, action: 'leave', reason: `it names ${host} already`, shown };
  // The project's own Caddyfile gets its domain from Caddy's service, where it cannot be seen from here.
  if (!hasSite && before.includes('{$SHELLGATE_DOMAIN'))
    return { path, action: 'leave', reason: 'it has a site for SHELLGATE_DOMAIN already', shown };
  if (!hasLog && /^\s*log(\s+default)?\s*(\{|$)/m.test(options))
    return { path, action: 'leave', reason: 'it has a default log of its own, which would get keys', shown };

  const withLog = hasLog ? before : start ? start + log + before.slice(start.length) : `{\n${log}}\n\n${before}`;
  const text = hasSite ? withLog : `${withLog}${withLog.endsWith('\n') ? '' : '\n'}\n${site}`;
  return { path, action: 'extend', text, before, shown: hasLog ? site : hasSite ? `{\n${log}}\n` : shown };
}

function namesHost(caddyfile: string, host: string): boolean {
  const words = caddyfile.replace(/(^|\s)#.*/g, '$1').split(/[\s,]+/);
  return words.some((word) => word.toLowerCase().replace(/^https?:\/\/|:443$/g, '') === host);
}
