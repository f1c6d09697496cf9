import { closeSync, existsSync, mkdirSync, openSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratch } from '../support/fixtures.js';
import { GatewayProcess } from '../support/gateway-process.js';

const MOUNT = 'mount -i -t fuse -o fd=3,rootmode=40000,user_id=0,group_id=0 stalled "$0" && exec "$@" 3>&-';

test.runIf(process.getuid() === 0 && existsSync('/dev/fuse'))(
  'a mount that never answers fails the requests that lead there, and no others',
  async () => {
    const folder = scratch();
    const mount = join(folder, 'project/mount');
    mkdirSync(mount, { recursive: true });
    symlinkSync(mount, join(folder, 'link'));
    // The file system's server is this descriptor, which nobody reads. Only the gateway sees the mount.
    const server = openSync('/dev/fuse', 'r+');
    const gateway = new GatewayProcess(folder, {}, ['unshare', '-m', 'sh', '-c', MOUNT, mount]);
    onTestFinished(() => {
      closeSync(server);
      return gateway.dispose();
    });
    await gateway.start({}, { stdio: ['ignore', 'pipe', 'pipe', server] });

    const requests = [
      ['/shell', { cmd: 'true', cwd: mount }],
      ['/shell', { cmd: 'true', cwd: 'link/below' }],
      ['/session', { name: 'there', cwd: mount }],
      ['/terminal/open', { cwd: mount }],
      ['/file/read', { path: 'link/file' }],
      ['/file/write', { path: `${mount}/file`, content: 'x' }],
      ['/file/list', { path: mount }],
      ['/file/search', { path: mount, pattern: 'x' }],
    ];
    const replies = requests.map(([path, values], index) => gateway.json(path, { session: `s${index}`, ...values }));
    expect(await gateway.shell('echo meanwhile')).toMatchObject({ output: 'meanwhile\n' });
    expect((await Promise.all(replies)).map(({ error }) => error?.code)).toEqual(requests.map(() => 'mount_stalled'));
    expect(await gateway.json('/file/list', { session: 's', path: 'project', depth: 3 })).toHaveProperty('entries');
    expect(await gateway.shell('echo after', { id: 'synced' })).toMatchObject({ output: 'after\n' });
  },
);
