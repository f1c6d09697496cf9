// `npm ci --omit=optional` would also leave out the binaries of node-pty and koffi, which terminals need.
import { removePngParts } from './png-parts.js';

removePngParts();
console.log('The canvas and fonts for pictures are removed. `npm install --include=optional` brings them back.');
