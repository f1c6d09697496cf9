import type { Tool } from '@modelcontextprotocol/server';
import { parameterSchemas } from '../../operations/json-schemas.js';
import { OPERATIONS } from '../../operations/list.js';
import type { Operation } from '../../operations/operation.js';

// Every conversation pays for the list. So it leaves out what is of no use in JSON, or to a model; a call may still
// send those parameters.
const NOT_TOOLS = ['health', 'metrics'];
const UNLISTED_TOOLS = ['wait', 'help', 'session_remove', 'changes', 'undo', 'ask', 'tell'];
const UNLISTED = /^(b64(cmd|stdin|text|old|new|patch)|parallel|generation|env|stderr|edits|numbers)$/;
const UNLISTED_HERE = [
  'session workspace',
  'session status',
  'history failed',
  'terminal_open agent',
  'terminal_open again',
  'task_run cwd',
  'terminal_read context',
  'callback context',
];
/** The server's instructions explain these once. */
const EXPLAINED = ['session', 'terminal', 'host', 'until', 'id', 'max'];

export const TOOL_OPERATIONS = OPERATIONS.filter(({ name }) => !NOT_TOOLS.includes(name));

let tools: Tool[] | undefined;

export function listTools(): Tool[] {
  tools ??= TOOL_OPERATIONS.filter(({ name }) => !UNLISTED_TOOLS.includes(name)).map(toTool);
  return tools;
}

function toTool(operation: Operation): Tool {
  const parameters = parameterSchemas(operation).filter(
    ({ name }) => !UNLISTED.test(name) && !UNLISTED_HERE.includes(`${operation.name} ${name}`),
  );
  const properties = Object.fromEntries(
    parameters.map(({ name, description, schema }): [string, object] => [
      name,
      { ...plainSchema(schema), ...(!EXPLAINED.includes(name) && { description: firstSentence(description) }) },
    ]),
  );
  // The pictures of a screen are offered once, although each tool that shows one takes them.
  if (operation.name === 'terminal_screen')
    properties.format = { type: 'string', enum: operation.formats, description: 'png gives a screenshot.' };
  if (operation.name === 'file_read')
    properties.format = { type: 'string', enum: operation.formats, description: 'raw gives the bytes.' };
  // It is optional only for its base64 twin, which is not listed.
  const needed = operation.name === 'shell' ? ['cmd'] : [];
  const required = parameters
    .filter(({ name, required }) => (required && name !== 'session') || needed.includes(name))
    .map(({ name }) => name);
  return {
    name: operation.name,
    description: operation.summary,
    inputSchema: {
      type: 'object',
      properties: properties as Tool['inputSchema']['properties'],
      ...(required.length > 0 && { required }),
    },
    annotations: { readOnlyHint: !operation.changes, destructiveHint: operation.changes && !operation.harmless },
  };
}

/** Some models' APIs refuse a union, so only its last and fullest form is shown. */
export function plainSchema(schema: Record<string, unknown>): object {
  const { type, enum: values, items, properties } = Array.isArray(schema.anyOf) ? schema.anyOf.at(-1) : schema;
  const fields =
    properties &&
    Object.entries<Record<string, unknown>>(properties).map(([name, field]) => [name, plainSchema(field)]);
  return {
    type: [type].flat().at(-1),
    ...(values && { enum: values }),
    ...(items && { items: plainSchema(items) }),
    ...(fields && { properties: Object.fromEntries(fields) }),
  };
}

/** The rest of a description is for mending a wrong value, and an error gives it. */
function firstSentence(description: string): string {
  return description.replace(/^true or false\. /, '').split(/(?<=\.) (?=[A-Z/])/, 1)[0] as string;
}
