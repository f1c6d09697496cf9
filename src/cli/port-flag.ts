import { quoted, StartupError } from '../base/errors.js';
import { type Flags, single } from './flags.js';

export function portFlag(flags: Flags, name: string): string | undefined {
  const port = single(flags, name);
  if (port === undefined || (/^[1-9]\d*$/.test(port) && Number(port) <= 65535)) return port;
  throw new StartupError(`--${name} is ${quoted(port)}. It must be a whole number from 1 to 65535.`);
}
