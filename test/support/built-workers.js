// A worker thread cannot load TypeScript, so source that a test imports has its tasks run from the build.
import { runInWorker as runBuilt } from '../../dist/base/bounded.js';

export { isBusy, OverBudget, tooSlow, tryInline } from '../../src/base/bounded.ts';

export const runInWorker = (task) =>
  runBuilt({ ...task, module: task.module.replace(/(.*)\/src\/(.*)\.ts$/, '$1/dist/$2.js') });
