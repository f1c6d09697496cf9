import type { z } from 'zod';
import { invalidParameter, quoted } from '../base/errors.js';
import type { Operation, Request } from './operation.js';

export function validate<Input>(
  schema: Operation['parameters'] & z.ZodType<Input>,
  given: Record<string, unknown>,
): Input {
  const result = schema.safeParse(given);
  if (result.success) return result.data as Input;
  const [issue] = result.error.issues;
  const name = String(issue?.path[0]);
  const got = given[name] === undefined ? 'It was not sent.' : `Got ${quoted(given[name])}.`;
  const reason = issue?.code === 'custom' && issue.message !== 'Invalid input' ? ` ${issue.message}` : '';
  throw invalidParameter(name, `${got}${reason} ${name}: ${(schema.shape[name] as z.ZodType).description}`);
}

export function noteUnknown(operation: Operation, given: Record<string, unknown>, request: Request): void {
  const known = [...Object.keys(operation.parameters.shape), ...(operation.changes ? ['id'] : [])];
  const unknown = Object.keys(given).filter((name) => !known.includes(name));
  if (unknown.length === 0) return;
  // Ignoring a host would do on one machine what was meant for another.
  const stray = unknown.find((name) => given[name] !== '' && /^hosts?$/.test(name));
  const places = known.filter((name) => name.endsWith('host'));
  if (stray && places.length > 0)
    throw invalidParameter(stray, `Nothing was done. This route takes ${places.join(' and ')}.`);
  const names = unknown.slice(0, 10).map(quoted).join(', ');
  const advice = known.includes('cmd') && !request.usesTools ? ' An & inside a command must be sent as %26.' : '';
  request.notes.push(`Ignored unknown parameters: ${names}. Known here: ${known.join(', ') || 'none'}.${advice}`);
}
