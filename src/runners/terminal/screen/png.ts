import { runInWorker, tooSlow } from '../../../base/bounded.js';
import { withPngParts } from '../../../base/png-parts.js';
import { Semaphore } from '../../../base/semaphore.js';
import type { Drawing } from './draw-png.js';
import { PackedRow } from './packed-row.js';
import type { Screen } from './screen.js';
import { withCursor } from './with-cursor.js';

const DRAW_SECONDS = 60;
// One at a time bounds their memory, and leaves the other thread to patterns and policies.
const canvases = new Semaphore(1);

/** Drawn in a worker, since loading a font and rasterizing cannot be done in steps. */
export async function toPng(screen: Screen): Promise<Buffer> {
  const release = await canvases.take();
  try {
    const png = await runInWorker<Drawing, Uint8Array>({
      module: import.meta.url,
      name: 'loadAndDraw',
      input: {
        cols: screen.cols,
        lines: withCursor(screen).map(PackedRow.of),
        scrollback: screen.lines.length - screen.rows,
        images: screen.images?.flatMap(({ content }) => content ?? []) ?? [],
      },
      seconds: DRAW_SECONDS,
    }).catch(tooSlow('Drawing the picture', 'Ask for less scrollback, or for format=svg.'));
    return Buffer.from(png.buffer, png.byteOffset, png.length);
  } finally {
    release();
  }
}

/** Runs in the worker. */
export async function loadAndDraw(drawing: Drawing): Promise<Buffer> {
  const instead =
    'Only the picture failed, so type nothing again. /terminal/screen gives the text, or format=ansi, html or svg.';
  return (await withPngParts(() => import('./draw-png.js'), instead)).drawPng(drawing);
}
