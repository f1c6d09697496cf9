import { join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import { holderOf, inSession, sandboxedKey, startSandboxGateway } from './access.js';
import { scratch } from './fixtures.js';
import { SshLab } from './sshd.js';
import { lacks } from './tools.js';

/** Starts an SSH server on this machine for one test. Gives the settings that make it the host `far`. */
export async function startFarHost() {
  const lab = new SshLab(scratch());
  onTestFinished(() => lab.stop());
  lab.alias('far', await lab.start('far'));
  return { SSH_CONFIG: lab.config, HOSTS: 'far' };
}

const PLACES = {
  locally: { enter: (gateway) => inSession(holderOf(gateway), 's') },
  'in a sandbox': {
    needs: 'bubblewrap',
    enter: (gateway) => sandboxedKey(gateway, { session: 's', directory: join(gateway.folder, 'box') }),
  },
  'over SSH': {
    needs: 'sshd',
    settings: startFarHost,
    async enter(gateway) {
      await gateway.json('/session', { name: 's', host: 'far' });
      return inSession(holderOf(gateway), 's');
    },
  },
};

/** A test for each place. `check` gets a client whose session `s` works there, and its gateway. */
export function testInEveryPlace(name, check, wrapperIn = () => []) {
  for (const [place, { needs, settings, enter }] of Object.entries(PLACES)) {
    test.skipIf(needs && lacks(needs))(`${name}, ${place}`, async () => {
      const [env, folder] = [await settings?.(), scratch()];
      const gateway = await startSandboxGateway(env, folder, wrapperIn(folder));
      await check(await enter(gateway), gateway);
    });
  }
}
