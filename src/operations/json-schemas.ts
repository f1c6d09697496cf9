import { z } from 'zod';
import type { Operation } from './operation.js';
import { id } from './parameters.js';

export interface ParameterSchema {
  name: string;
  required: boolean;
  description: string;
  schema: Record<string, unknown>;
}

/** An operation's parameters as JSON Schema, with `id` where it has one. OpenAPI and MCP are both made from this. */
export function parameterSchemas({ parameters, changes }: Operation): ParameterSchema[] {
  const shape = { ...parameters.shape, ...(changes && { id }) } as Record<string, z.ZodType>;
  return Object.entries(shape).map(([name, type]) => {
    const { $schema: _, description = '', ...schema } = z.toJSONSchema(type, { io: 'input', unrepresentable: 'any' });
    if (schema.maximum === Number.MAX_SAFE_INTEGER) delete schema.maximum;
    return { name, required: !type.safeParse(undefined).success, description, schema };
  });
}
