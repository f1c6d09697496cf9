import { expect, test } from 'vitest';
import { NO_MASK } from '../../src/output/mask.ts';
import { Emulator } from '../../src/runners/terminal/screen/emulator.ts';
import { screenText } from '../../src/runners/terminal/screen/screen.ts';

test('an animation that clears the screen thousands of times in one read ends on its last frame', () => {
  const emulator = new Emulator({ cols: 120, rows: 40 }, 0);
  const frames = Array.from({ length: 5000 }, (_, index) => `\x1b[2J\x1b[${(index % 30) + 1}Hframe ${index}`);
  emulator.write(Buffer.from(frames.join('')));
  expect(screenText(emulator.screen(NO_MASK)).trim()).toBe('frame 4999');
});
