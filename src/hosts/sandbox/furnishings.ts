import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { makeFolder, replaceFile } from '../../base/files.js';
import { scriptPath } from './anchor.js';
import { INSIDE } from './bwrap-arguments.js';
import { ownNames, PROXY_PORT } from './listeners.js';
import { isShown, pathOutside, resolved } from './sandbox-rules.js';

const ETC = '/run/shellgate/etc';
const SSH_CONFIG = '/etc/ssh/ssh_config';
const FOR_PROXY = ['connect.sh', 'node-preload.cjs', 'node-dispatcher.cjs'];
/** An upstream proxy may come with a certificate authority of its own. */
const CERTIFICATES = [
  'SSL_CERT_FILE',
  'SSL_CERT_DIR',
  'NODE_EXTRA_CA_CERTS',
  'REQUESTS_CA_BUNDLE',
  'CURL_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'PIP_CERT',
];

/** The read-only files and the variables with which ordinary tools work in a sandbox unaided. */
export interface Furnishings {
  args: string[];
  env: Record<string, string>;
}

/** Writes the files into `folder`. `outside` is the environment of the owner's own commands. */
export async function furnish(
  sandbox: SandboxConfig,
  folder: string,
  outside: Record<string, string>,
): Promise<Furnishings> {
  const { allow_net: allowed, read = [] } = sandbox;
  makeFolder(folder);
  replaceFile(join(folder, 'gitconfig'), await gitConfig(sandbox, outside));
  const args = ['--ro-bind', folder, ETC];
  // rustup looks for its toolchains in HOME, which is another folder in the sandbox.
  const rustup = read.find((path) => basename(path) === '.rustup');
  const env = { GIT_CONFIG_SYSTEM: `${ETC}/gitconfig`, ...(rustup && { RUSTUP_HOME: rustup }) };
  if (!allowed) return { args, env };
  for (const name of FOR_PROXY) replaceFile(join(folder, name), readFileSync(scriptPath(name)));
  replaceFile(join(folder, 'ssh_config'), sshConfig(allowed));
  if (resolved(SSH_CONFIG) === SSH_CONFIG && existsSync(SSH_CONFIG))
    args.push('--ro-bind', join(folder, 'ssh_config'), SSH_CONFIG);
  const shown = CERTIFICATES.filter((name) => isShown(sandbox, outside[name] ?? ''));
  return {
    args,
    env: { ...env, ...proxyVariables(allowed), ...Object.fromEntries(shown.map((name) => [name, outside[name]])) },
  };
}

/** The owner's name and address, and nothing else of their configuration. */
async function gitConfig({ directory, protect }: SandboxConfig, env: Record<string, string>): Promise<string> {
  // Asked in the folder, since the owner may have another address for some projects.
  const args = ['-C', directory, 'config', '--global', '--includes', '--null', '--get-regexp', '^user\\.(name|email)$'];
  const PATH = pathOutside(env.PATH, directory);
  const { stdout = '' } = await execa('git', args, {
    env: { ...env, PATH },
    extendEnv: false,
    reject: false,
    timeout: 5000,
  });
  const identity = [...stdout.matchAll(/user\.(name|email)\n([^\0\n]*)\0/g)].map(
    ([, name, value = '']) => `${name} = "${value.replace(/["\\]/g, '\\$&')}"`,
  );
  // A protected repository cannot note a branch's upstream in its configuration, so none is needed.
  const untracked = ['[branch]', 'autoSetupMerge = false', '[push]', 'default = current'];
  return [
    '[include]',
    'path = /etc/gitconfig',
    '[gc]',
    'worktreePruneExpire = never',
    '[user]',
    ...identity,
    ...(protect ? untracked : []),
    '',
  ].join('\n');
}

/** ssh takes the home folder from the user's account, and that is not there. */
function sshConfig(allowed: string[]): string {
  const ssh = `${INSIDE.home}/.ssh`;
  return [
    `Include ${ssh}/config`,
    ...['id_ed25519', 'id_ecdsa', 'id_rsa'].map((name) => `IdentityFile ${ssh}/${name}`),
    `UserKnownHostsFile ${ssh}/known_hosts`,
    'StrictHostKeyChecking accept-new',
    `Host * ${ownNames(allowed)
      .map((name) => `!${name}`)
      .join(' ')}`,
    `ProxyCommand bash ${ETC}/connect.sh ${PROXY_PORT} %h %p`,
    '',
  ].join('\n');
}

function proxyVariables(allowed: string[]): Record<string, string> {
  const proxy = `http://127.0.0.1:${PROXY_PORT}`;
  const usual = Object.entries({ http_proxy: proxy, https_proxy: proxy, no_proxy: ownNames(allowed).join() });
  return {
    ...Object.fromEntries(
      usual.flatMap(([name, value]) => [
        [name, value],
        [name.toUpperCase(), value],
      ]),
    ),
    NODE_USE_ENV_PROXY: '1',
    NODE_OPTIONS: `--require ${ETC}/node-preload.cjs`,
  };
}
