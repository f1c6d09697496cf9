import { WALL_FLAGS } from './sandbox-flags.js';
import { withoutOptimizing } from './small-heap.js';
import type { Subcommand } from './subcommand.js';

/** The commands that start a gateway, or get one ready. */
export const SETUP_COMMANDS: Record<string, Subcommand> = {
  serve: {
    usage: 'shellgate [serve]',
    summary: 'Starts the gateway. With no .env and no HASH, it first writes a .env with a random key.',
    run: () =>
      withoutOptimizing(async () => {
        // Node opens all the files of a program at once, which are more than a low limit allows.
        await (await import('../server/preload.js')).preloadIfFewDescriptors();
        await (await import('./serve.js')).serve();
      }),
  },
  mcp: {
    usage: 'shellgate mcp [--v2]',
    summary:
      "Serves MCP on stdio. It joins the running gateway, or starts one. SHELLGATE_HOME names the gateway's folder.",
    flags: { v2: { help: 'Fewer tools and shorter results, as at /v2/mcp.' } },
    run: async (_, flags) => (await import('./mcp.js')).mcp(!!flags.v2),
  },
  share: {
    usage: 'shellgate share DIR [options]',
    summary: 'Gives a hosted chat a shell in a folder, through a tunnel, until Ctrl+C.',
    takes: [1, 1],
    flags: {
      tunnel: {
        value: 'NAME',
        help: 'cloudflared, tailscale, ngrok, ssh or a file; the default is the first installed',
      },
      url: { value: 'URL', help: 'the public address: that of your server for ssh, or of your domain at ngrok' },
      server: { value: 'USER@HOST', help: 'for ssh, the server, or its alias' },
      'server-port': { value: 'PORT', help: "for ssh, the port on the server's loopback; the default is 8083" },
      expires: { value: 'TIME', help: "how long the fetch-only model's key lasts; the default is 1d" },
      policy: {
        value: 'POLICY',
        help: "that key's policy: guard, the usual one, never asks you; strict does; or open, or a file",
      },
      ...WALL_FLAGS,
      'allow-net': {
        value: 'LIST',
        help: "hosts that that key's sandbox may reach, or none; the default is ask, so each waits for you",
      },
      'no-protect': { help: "lets it write git's hooks and config, and editors' task files" },
    },
    run: async ([directory = ''], flags) => (await import('./share/share.js')).share(directory, flags),
  },
  install: {
    usage: 'shellgate install DOMAIN [options]',
    summary: 'Shows, and then writes, the systemd unit, the Caddy site and the .env for a server.',
    takes: [1, 1],
    flags: {
      user: { value: 'NAME', help: 'the user that runs the gateway; the default is shellgate' },
      port: { value: 'PORT', help: "the gateway's port on loopback; the default is 8083" },
      root: { value: 'DIR', help: 'takes this folder for /, as when you prepare an image' },
      'dry-run': { help: 'only shows the files' },
      yes: { help: 'writes them without asking' },
    },
    run: async ([domain = ''], flags) => (await import('./install/install.js')).install(domain, flags),
  },
  doctor: {
    usage: 'shellgate doctor [--notify]',
    summary: 'Checks the installation, and names the fix for each thing that is wrong.',
    flags: { notify: { help: 'sends a test notice too' } },
    run: async (_, flags) => (await import('./doctor/doctor.js')).doctor(!!flags.notify),
  },
};
