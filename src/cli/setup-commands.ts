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
};
