import { z } from 'zod';
import * as p from './parameters.js';

export const host = p.optional(p.line(128), "The host to work on, from /hosts. `local` is the gateway's own machine.");

const toList = (value: unknown) => (typeof value === 'string' ? value.split(/[\s,]+/).filter(Boolean) : value);

export const hosts = p.optional(
  z.preprocess(toList, z.array(p.line(128)).min(1).max(1000)),
  'Runs it on each of these hosts, such as web1,db*. Send names or patterns, separated by commas.',
);
