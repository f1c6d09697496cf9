import { defineConfig } from 'vitest/config';

const SOAK = 'test/commands/soak.test.js';

export default defineConfig(({ mode }) => ({
  test: {
    ...(mode === 'soak'
      ? { include: [SOAK, 'test/commands/crash.test.js'] }
      : { include: ['test/**/*.test.js'], exclude: [SOAK] }),
    globalSetup: 'test/support/report-skips.js',
    // These only end a test that hangs. No test asserts how long something takes.
    testTimeout: 120_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    // Most tests wait on other processes, so two files run side by side even on a small machine.
    maxWorkers: 2,
  },
}));
