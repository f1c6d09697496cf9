import { HOST_NAME_RULE } from './host-names.js';

/** Every setting, as the JSON Schema that @fastify/env checks. A description completes the sentence "NAME must be …". */
export const SETTINGS = {
  HASH: {
    type: 'string',
    minLength: 32,
    maxLength: 256,
    description: 'a secret of 32 to 256 characters; make one with `openssl rand -hex 32`',
  },
  FQDN: { type: 'string', description: 'a URL such as https://shell.example.com, with no query' },
  PORT: { type: 'integer', minimum: 0, maximum: 65535, default: 8083, description: 'a whole number up to 65535' },
  BIND: { type: 'string', default: '127.0.0.1', description: 'an address of this machine, such as 127.0.0.1' },
  SESSIONS_DIR: { type: 'string', default: 'sessions', description: 'a folder that this user can write to' },
  SYNC: { type: 'boolean', default: false, description: 'true or false' },
  DEMO: { type: 'boolean', default: false, description: 'true or false' },
  WORK_DIR: { type: 'string', default: '.', description: 'a folder that exists' },
  COMMAND_TIMEOUT: { type: 'number', minimum: 0, default: 1800, description: 'a number of seconds, or 0 for none' },
  MAX_OUTPUT_BYTES: {
    type: 'integer',
    minimum: 1,
    maximum: 2 ** 50,
    default: 2 ** 31,
    description: 'a whole number of bytes, 1 or more',
  },
  MAX_REPLY_CHARS: { type: 'integer', minimum: 0, default: 30000, description: 'a whole number, or 0 for no limit' },
  MAX_RUNNING: { type: 'integer', minimum: 1, default: 256, description: 'a whole number, 1 or more' },
  MAX_IDLE_SHELLS: { type: 'integer', minimum: 0, default: 32, description: 'a whole number, 0 or more' },
  SHELL_IDLE_SECONDS: {
    type: 'number',
    minimum: 0,
    maximum: 1_000_000,
    default: 600,
    description: 'a number of seconds up to 1000000',
  },
  MAX_TERMINALS: { type: 'integer', minimum: 0, default: 100, description: 'a whole number, 0 or more' },
  TERMINAL_IDLE_SECONDS: {
    type: 'number',
    minimum: 0,
    maximum: 1_000_000,
    default: 86_400,
    description: 'a number of seconds up to 1000000, or 0 for never',
  },
  TERMINAL_PROFILES: { type: 'string', description: 'a folder that exists' },
  DEDUPE_SECONDS: { type: 'number', minimum: 0, default: 60, description: 'a number of seconds, 0 or more' },
  RETENTION_DAYS: { type: 'number', minimum: 0, default: 0, description: 'a number of days, or 0 to keep tickets' },
  CHECKPOINTS: { type: 'boolean', default: false, description: 'true or false' },
  CHECKPOINT_BYTES: {
    type: 'integer',
    minimum: 1,
    maximum: 2 ** 50,
    default: 2 ** 30,
    description: 'a whole number of bytes, 1 or more',
  },
  CONTEXT_FILE: { type: 'string', description: 'a text file that exists' },
  POLICY: {
    type: 'string',
    default: 'guard',
    description: 'open, guard, strict, or a policy file that exists',
  },
  APPROVAL_SECONDS: {
    type: 'number',
    exclusiveMinimum: 0,
    maximum: 1e8,
    default: 3600,
    description: 'a number of seconds above 0',
  },
  OAUTH_TOKEN_SECONDS: {
    type: 'integer',
    minimum: 1,
    maximum: 86_400,
    default: 3600,
    description: 'a whole number of seconds, from 1 to 86400',
  },
  NOTIFY_URL: {
    type: 'string',
    description: 'an http or https URL such as https://ntfy.sh/TOPIC, with any #, / or % in a password percent-encoded',
  },
  NOTIFY_FORMAT: {
    type: 'string',
    enum: ['json', 'ntfy', 'slack', 'discord'],
    default: 'json',
    description: 'one of json, ntfy, slack or discord',
  },
  NOTIFY_COMMAND: {
    type: 'string',
    description: 'the path or name of a program that this user may run, without arguments; put those in a script',
  },
  NOTIFY_DETAIL: { type: 'boolean', default: false, description: 'true or false' },
  AUDIT_FILE_BYTES: { type: 'integer', minimum: 1000, default: 2 ** 24, description: 'a whole number, 1000 or more' },
  AUDIT_FILES: { type: 'integer', minimum: 1, default: 16, description: 'a whole number, 1 or more' },
  HOSTS: { type: 'string', description: `ssh aliases, separated by commas, each of ${HOST_NAME_RULE}` },
  SSH_CONFIG: { type: 'string', description: 'an ssh configuration file that exists' },
  REDACT: { type: 'string', description: 'secrets to mask, separated by commas' },
  REDACT_FILE: { type: 'string', description: 'a text file with one secret on each line' },
  REDACT_SHAPES: { type: 'boolean', default: true, description: 'true or false' },
  LOG_LEVEL: {
    type: 'string',
    enum: ['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent'],
    default: 'info',
    description: 'one of fatal, error, warn, info, debug, trace or silent',
  },
} as const;

export type SettingName = keyof typeof SETTINGS;

type ValueOf<Schema> = Schema extends { type: 'string' }
  ? string
  : Schema extends { type: 'boolean' }
    ? boolean
    : number;

type WithoutDefault = 'FQDN' | 'REDACT' | 'REDACT_FILE' | 'HOSTS' | 'SSH_CONFIG' | 'NOTIFY_URL' | 'NOTIFY_COMMAND';

/** Checked settings. Paths are absolute, and `FQDN` has no final slash. Those without a default may be absent. */
export type Settings = { [Name in Exclude<SettingName, WithoutDefault>]: ValueOf<(typeof SETTINGS)[Name]> } & {
  [Name in WithoutDefault]?: string;
};

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[];

export function parseBoolean(text: string): boolean | undefined {
  if (/^(true|1|yes)$/i.test(text)) return true;
  return /^(false|0|no)$/i.test(text) ? false : undefined;
}
