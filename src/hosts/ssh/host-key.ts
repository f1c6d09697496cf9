import { createHash } from 'node:crypto';
import { execa } from 'execa';
import { explainFailure } from './host-errors.js';
import { readHostFile } from './saved-hosts.js';
import { type SshSpec, sshCommand } from './ssh-command.js';

const GIVE_UP_MS = 9000;

/** Has ssh store the key of a host that is being added, without logging in. Unlike ssh-keyscan, it passes jump hosts. */
export async function fetchHostKey(
  spec: SshSpec,
  config: string | undefined,
): Promise<{ type: string; fingerprint: string }> {
  const first = [
    'StrictHostKeyChecking=accept-new',
    'PreferredAuthentications=none',
    'BatchMode=yes',
    'ControlPath=none',
  ];
  const { words, env } = sshCommand(spec, config, ['-T', ...first.flatMap((option) => ['-o', option])]);
  const options = { env, stdin: 'ignore', detached: true, reject: false, timeout: GIVE_UP_MS } as const;
  const { stderr, timedOut, originalMessage } = await execa('ssh', [...words.slice(1), 'exit'], options);
  const [, type, key] = readHostFile(spec, 'known_hosts')?.trim().split(' ') ?? [];
  if (!type || !key) throw explainFailure(spec, stderr || (originalMessage ?? ''), timedOut);
  const digest = createHash('sha256').update(key, 'base64').digest('base64');
  return { type, fingerprint: `SHA256:${digest.replace(/=+$/, '')}` };
}
