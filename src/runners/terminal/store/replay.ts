import { z } from 'zod';
import { parseJson, readText } from '../../../base/files.js';
import { pace } from '../../../base/pace.js';
import { readChunks } from '../../../output/raw-output.js';
import { MAX_SIZE, SCROLLBACK_LINES } from '../limits.js';
import { Emulator } from '../screen/emulator.js';
import { readFrames } from './frames.js';
import type { Checkpoint } from './output-log.js';
import type { TerminalFolder } from './terminal-folder.js';

const checkpointSchema: z.ZodType<Checkpoint> = z.object({
  cols: z.int().min(1).max(MAX_SIZE.cols),
  rows: z.int().min(1).max(MAX_SIZE.rows),
  offset: z.int().min(0),
  timing_offset: z.int().min(0),
  screen: z.string(),
});

/** Rebuilds a terminal's latest screen, with all its scrollback, from what is on disk. */
export async function replay(folder: TerminalFolder): Promise<Emulator> {
  const checkpoint = checkpointSchema.safeParse(parseJson(readText(folder.checkpointPath))).data;
  const emulator = new Emulator(checkpoint ?? folder.record, SCROLLBACK_LINES);
  emulator.write(Buffer.from(checkpoint?.screen ?? ''));
  for await (const frame of readFrames(folder, readChunks(folder.output, checkpoint?.offset ?? 0), checkpoint)) {
    await pace();
    if ('size' in frame) emulator.resize(frame.size);
    else emulator.write(frame.output);
  }
  return emulator;
}
