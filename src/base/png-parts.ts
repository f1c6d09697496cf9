import { createRequire } from 'node:module';
import { GatewayError } from './errors.js';

/** Runs `load`, which needs the optional packages for pictures. `instead` tells the caller what works without them. */
export async function withPngParts<Loaded>(load: () => Promise<Loaded>, instead: string): Promise<Loaded> {
  try {
    // Node reports a failed import of this package only the first time, and a failed `require` every time.
    createRequire(import.meta.url)('@napi-rs/canvas');
    return await load();
  } catch {
    throw new GatewayError(
      'png_unavailable',
      "This gateway's optional packages for pictures are not installed, or do not load",
      `${instead} The machine's owner can add them with \`npm install --include=optional\` in Shellgate's folder.`,
    );
  }
}
