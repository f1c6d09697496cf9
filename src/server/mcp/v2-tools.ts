import type { Tool } from '@modelcontextprotocol/server';
import { parameterSchemas } from '../../operations/json-schemas.js';
import type { Operation } from '../../operations/operation.js';
import { plainSchema, TOOL_OPERATIONS } from './tools.js';

interface Everyday {
  title: string;
  description: string;
  /** The listed arguments, each with a description if its name does not say enough. `!` marks one that is required. */
  args: Record<string, string>;
  /** It can reach whatever a command can, such as the network. */
  openWorld?: true;
}

const UNTIL = 'Regex; stop waiting when output matches';

// Every turn of a conversation pays for this list. Any other argument of an operation may be sent too.
const EVERYDAY: Record<string, Everyday> = {
  shell: {
    title: 'Run a command',
    description:
      'Runs bash, with no terminal. Directory and variables persist. If still running, use callback; never resend.',
    args: {
      'cmd!': '',
      cwd: '',
      stdin: '',
      background: 'For servers: no timeout',
      until: UNTIL,
      wait: 'Seconds, default 25',
      timeout: 'Seconds',
    },
    openWorld: true,
  },
  callback: {
    title: 'Read output',
    description: 'Waits for a ticket, or reads its output.',
    args: {
      'ticket!': '',
      offset: 'From a fold or next:',
      wait: 'Seconds',
      until: UNTIL,
      tail: 'Last lines',
      grep: 'Regex',
      context: 'Lines around grep',
    },
  },
  cancel: { title: 'Stop a command', description: "Stops a ticket's processes.", args: { 'ticket!': '' } },
  wait: {
    title: 'Wait for news',
    description: 'Waits until any ticket ends, a terminal asks, or the owner decides or writes.',
    args: { after: 'From the last reply', wait: 'Seconds' },
  },
  ask: {
    title: 'Ask the owner',
    description: 'Asks the owner, who may be away.',
    args: { 'question!': '', choices: '' },
  },
  tell: { title: 'Tell the owner', description: 'Notifies the owner, as when done.', args: { 'text!': '' } },
  file_read: {
    title: 'Read a file',
    description: 'Reads text or an image.',
    args: { 'path!': '', line: 'First line', lines: 'How many', numbers: 'Number the lines' },
  },
  file_write: {
    title: 'Write a file',
    description: 'Creates or replaces a file.',
    args: { 'path!': '', 'content!': '', append: '' },
  },
  file_edit: {
    title: 'Edit a file',
    description: 'Replaces the exact text old, which must occur once, with new. Or applies edits, or a patch.',
    args: {
      path: '',
      old: '',
      new: '',
      all: 'Every occurrence',
      edits: 'Several, all or none',
      patch: 'A diff of one or more files; needs no path',
    },
  },
  file_list: {
    title: 'List files',
    description: 'Lists a folder, skipping ignored files.',
    args: { path: '', glob: '' },
  },
  file_search: {
    title: 'Search files',
    description: 'Finds lines by regex, skipping ignored files.',
    args: { 'pattern!': '', path: '', glob: '', context: 'Lines around' },
  },
  terminal_run: {
    title: 'Run in a terminal',
    description: 'Runs a command in a terminal, for prompts, editors and REPLs. Returns when it ends or asks.',
    args: { 'cmd!': '', terminal: 'Name, default main', wait: 'Seconds' },
    openWorld: true,
  },
  terminal_open: {
    title: 'Start a program',
    description: 'Starts a REPL or full-screen program on a named terminal.',
    args: { terminal: '', cmd: '', until: UNTIL },
    openWorld: true,
  },
  terminal_send: {
    title: 'Type in a terminal',
    description: 'Types text, then presses keys. Gives the rows that changed.',
    args: { text: '', keys: 'Such as: enter, ctrl+c, escape, down*3 enter', terminal: '', until: UNTIL },
    openWorld: true,
  },
  terminal_screen: {
    title: 'See a terminal',
    description: "Shows a terminal's whole screen.",
    args: { terminal: '', until: UNTIL, format: 'png for a screenshot' },
  },
  help: {
    title: 'Help',
    description:
      "Lists all operations (changes, undo, sessions, hosts, history, tasks, mouse…), or gives one's arguments.",
    args: { route: 'An operation' },
  },
};

const CALL: Tool = {
  name: 'call',
  title: 'Call an operation',
  description: 'Calls any operation from help.',
  inputSchema: {
    type: 'object',
    properties: { name: { type: 'string' }, arguments: { type: 'object', additionalProperties: true } },
    required: ['name'],
  },
  annotations: { readOnlyHint: false, destructiveHint: true, openWorldHint: true },
};

let tools: Tool[] | undefined;

export function listV2Tools(): Tool[] {
  tools ??= [...Object.entries(EVERYDAY).map(([name, everyday]) => toTool(name, everyday)), CALL];
  return tools;
}

function toTool(name: string, { title, description, args, openWorld }: Everyday): Tool {
  const operation = TOOL_OPERATIONS.find((each) => each.name === name) as Operation;
  const schemas = new Map(parameterSchemas(operation).map(({ name, schema }) => [name, plainSchema(schema)]));
  // A strict client lets its model send only what is listed, and any tool may be needed in another session.
  const listed = { ...args, ...(schemas.has('session') && { session: '' }) };
  const properties = Object.entries(listed).map(([marked, text]) => {
    const argument = marked.replace('!', '');
    const schema = /^(format|session)$/.test(argument) ? { type: 'string' } : schemas.get(argument);
    return [argument, { ...schema, ...(text && { description: text }) }];
  });
  const required = Object.keys(args).flatMap((marked) => (marked.endsWith('!') ? marked.slice(0, -1) : []));
  return {
    name,
    title,
    description,
    inputSchema: {
      type: 'object',
      properties: Object.fromEntries(properties),
      ...(required.length > 0 && { required }),
    },
    annotations: {
      readOnlyHint: !operation.changes,
      ...(operation.changes && { destructiveHint: !operation.harmless }),
      openWorldHint: !!openWorld,
    },
  };
}
