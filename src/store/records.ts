import type { z } from 'zod';
import { GatewayError, systemCode } from '../base/errors.js';
import { parseJson, readText } from '../base/files.js';

// A record is absent, readable or damaged. Taking a damaged one for absent could run a command twice, or on the wrong
// machine, and the next write would destroy what is left of it. `remedy` tells the caller how to mend it.

/** Gives `undefined` if there is no file, and throws `state_damaged` if it does not fit `schema`. */
export function readRecord<T>(path: string, schema: z.ZodType<T>, remedy: string): T | undefined {
  const text = readStoredText(path, remedy);
  if (text === undefined) return undefined;
  const value = parseJson(text);
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw damaged(path, remedy, Object(value).version > 1 ? 'is from a newer version of Shellgate' : undefined);
}

export function readStoredText(path: string, remedy: string, encoding?: BufferEncoding): string | undefined {
  try {
    return readText(path, encoding);
  } catch (error) {
    const code = systemCode(error) ?? '';
    throw /^E(ACCES|IO|ISDIR|LOOP)$/.test(code) ? damaged(path, remedy, `cannot be read (${code})`) : error;
  }
}

export function damaged(path: string, remedy: string, problem = 'is damaged'): GatewayError {
  // A sandboxed key is not told where the sessions folder is.
  const name = path.slice(path.lastIndexOf('/.shellgate/') + 1);
  const hint = `Nothing was done, and the file is left as it is. ${remedy}`;
  return new GatewayError('state_damaged', `The file ${name} in the sessions folder ${problem}`, hint);
}

/** Gives the error in place of throwing it, for a list that must go on past one damaged record. */
export function orDamage<T>(read: () => T): T | GatewayError {
  try {
    return read();
  } catch (error) {
    if (error instanceof GatewayError && error.code === 'state_damaged') return error;
    throw error;
  }
}

/** The damage and its remedy, for a reply that is not itself an error. */
export function describeDamage({ message, hint }: GatewayError): string {
  return `${message}. ${hint.replace(/^Nothing was done.*?\. /, '')}`;
}
