// The large optional packages that only pictures need. The canvas's own JavaScript is not among them: it is small, and
// the build needs its types.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const MODULES = fileURLToPath(new URL('../node_modules/', import.meta.url));
const FONTS = ['@fontsource/unifont', 'dejavu-fonts-ttf', 'twemoji-colr-font'];

export function hasPngParts() {
  return FONTS.every((name) => existsSync(MODULES + name));
}

export function removePngParts() {
  const native = existsSync(`${MODULES}@napi-rs`) ? readdirSync(`${MODULES}@napi-rs`) : [];
  const canvases = native.filter((name) => name.startsWith('canvas-')).map((name) => `@napi-rs/${name}`);
  for (const name of [...FONTS, ...canvases]) rmSync(MODULES + name, { recursive: true, force: true });
}
