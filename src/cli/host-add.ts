import { chmodSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { GatewayError, quoted, StartupError } from '../base/errors.js';
import { FILE_MODE } from '../base/files.js';
import { HOST_NAME_RULE, isHostName } from '../base/host-names.js';
import { splitWords } from '../base/shell-words.js';
import { fetchHostKey } from '../hosts/ssh/host-key.js';
import { sshSchema, type Via } from '../hosts/ssh/saved-hosts.js';
import type { SshSpec } from '../hosts/ssh/ssh-command.js';
import { type Flags, single } from './flags.js';
import { ownGateway, ownPlaces, postToAudit } from './owner.js';
import { Questions } from './questions.js';

const SSH_FLAGS = ['identity', 'password', 'jump', 'fingerprint'];

/** Nothing is saved unless a shell could be started there. */
export async function add(name: string, destination: string | undefined, flags: Flags): Promise<void> {
  if (!isHostName(name)) throw new StartupError(`${quoted(name)} cannot name a host. Use ${HOST_NAME_RULE}.`);
  if (!!flags.command === (destination !== undefined))
    throw new StartupError('Give either USER@HOST[:PORT] or --command.');
  const via = destination === undefined ? viaCommand(flags) : viaSsh(destination, flags);
  const gateway = await ownGateway();
  const places = ownPlaces(gateway);
  const taken = new StartupError(`There is a host ${name} already. Choose another name, or remove that one first.`);
  if (places.list.names().includes(name)) throw taken;

  const spec = places.list.draft(name, via);
  const questions = new Questions();
  try {
    if (via.kind === 'ssh')
      await checkHostKey({ ...spec, via }, gateway.settings.SSH_CONFIG, single(flags, 'fingerprint'), questions);
    for (const [file, question] of Object.entries({ password: 'Password:', 'sudo-password': 'Password for sudo:' })) {
      if (!flags[file]) continue;
      const password = await questions.ask(question, true);
      if (!/^[^\0\uFFFD]{1,256}$/.test(password))
        throw new StartupError('A password must be 1 to 256 characters of UTF-8.');
      writeFileSync(join(spec.folder, file), password, { mode: FILE_MODE });
    }
    const host = await places.makeRemote(spec);
    await host.reach().finally(() => host.close());
    if (!places.list.save(spec)) throw taken;
  } catch (error) {
    throw error instanceof GatewayError ? new StartupError(`${error.message}. Nothing was saved.`) : error;
  } finally {
    questions.close();
    rmSync(spec.folder, { recursive: true, force: true });
  }
  postToAudit(gateway.data, 'host_add', { name, destination });
  console.log(`Saved ${name}. Send host=${name} to /shell to use it.`);
}

async function checkHostKey(
  spec: SshSpec & { folder: string },
  config: string | undefined,
  expected: string | undefined,
  questions: Questions,
): Promise<void> {
  const { type, fingerprint } = await fetchHostKey(spec, config);
  chmodSync(join(spec.folder, 'known_hosts'), FILE_MODE);
  console.log(`The ${type} host key of ${spec.via.address} has the fingerprint ${fingerprint}`);
  if (expected === undefined) {
    console.log(
      'Compare it with what this prints there: for f in /etc/ssh/ssh_host_*.pub; do ssh-keygen -lf "$f"; done',
    );
    if (/^y(es)?$/i.test((await questions.ask('Trust this key? (yes/no)')).trim())) return;
    throw new StartupError('The host key was not trusted, so nothing was saved.');
  }
  if (expected.trim() !== fingerprint)
    throw new StartupError('That is not the --fingerprint given, so nothing was saved.');
}

function viaSsh(destination: string, flags: Flags): Via {
  if (flags['terminal-command']) throw new StartupError('--terminal-command goes with --command.');
  const [, user = null, bracketed, plain, port] = /^(?:(.+)@)?(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(destination) ?? [];
  const file = single(flags, 'identity');
  const identity = file === undefined ? null : resolve(file);
  if (identity && !existsSync(identity)) throw new StartupError(`--identity ${identity} does not exist.`);
  const jump = single(flags, 'jump') ?? null;
  const { data, error } = sshSchema.safeParse({
    kind: 'ssh',
    address: bracketed ?? plain,
    user,
    port: port ? Number(port) : null,
    identity,
    jump,
  });
  if (data) return data;
  const wrong = error.issues[0]?.path[0] === 'jump' ? `--jump ${quoted(jump)}` : quoted(destination);
  throw new StartupError(
    `${wrong} is not a destination. Write USER@HOST, USER@HOST:PORT or USER@[IPV6]:PORT, with no password.`.replace(
      /"[^"]*:[^"]*@/,
      '"…@',
    ),
  );
}

function viaCommand(flags: Flags): Via {
  const stray = SSH_FLAGS.find((flag) => flags[flag]);
  if (stray) throw new StartupError(`--${stray} is for ssh, and does not go with --command.`);
  const wordsOf = (flag: string) => {
    const text = single(flags, flag);
    const words = text === undefined ? undefined : splitWords(text);
    if (text !== undefined && !words?.[0])
      throw new StartupError(`--${flag} must be a command, with each quote closed.`);
    // It will be started from another directory.
    return words?.map((word, index) => (index === 0 && word.includes('/') ? resolve(word) : word));
  };
  const command = wordsOf('command') ?? [];
  const flag = command.includes('exec') ? command.indexOf('-i', command.indexOf('exec')) : -1;
  return {
    kind: 'command',
    command,
    terminal_command: wordsOf('terminal-command') ?? (flag < 0 ? command : command.with(flag, '-it')),
  };
}
