import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const SOAK = ['commands/soak', 'deploy/package', 'limits/costly-requests'].map((name) => `test/${name}.test.js`);
const BUILT_WORKERS = fileURLToPath(new URL('test/support/built-workers.js', import.meta.url));
const LONGEST = ['deploy/package', 'commands/restart', 'mcp/mcp', 'hosts/ssh-link', 'hosts/saved-hosts'];

const MODES = {
  test: { include: ['test/**/*.test.js'], exclude: [...SOAK, 'test/agents/**', 'test/firefox/**'] },
  soak: { include: [...SOAK, 'test/commands/crash.test.js'] },
  firefox: { include: ['test/firefox/*.test.js'], testTimeout: 600_000 },
  agents: { include: ['test/agents/*.test.js'], globalSetup: 'test/agents/global-setup.js', maxWorkers: 1 },
};

/** A long file that starts late ends the run alone. Without an earlier run's times, vitest goes by file size. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => LONGEST.some((name) => moduleId.endsWith(`/test/${name}.test.js`));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    alias: [{ find: /^[./]+base\/bounded\.js$/, replacement: BUILT_WORKERS }],
    globalSetup: 'test/support/report-skips.js',
    // These only end a test that hangs. No test asserts how long something takes.
    testTimeout: 120_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    // Most tests wait on other processes, so it takes four files side by side to keep two cores busy.
    maxWorkers: 4,
    // A worker loads each module once for all its files, so a test must undo any change to a global.
    isolate: false,
    sequence: { sequencer: LongestFirst },
    ...(MODES[mode] ?? MODES.test),
  },
}));
