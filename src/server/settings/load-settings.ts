import { statSync } from 'node:fs';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import fastifyEnv from '@fastify/env';
import type { FastifyInstance } from 'fastify';
import { quoted, StartupError } from '../../base/errors.js';
import { expandHome } from '../../base/home-path.js';
import { aliasesIn, isHostName } from '../../base/host-names.js';
import { parseBoolean, SETTING_NAMES, SETTINGS, type SettingName, type Settings } from '../../base/settings.js';
import { isPreset } from '../../policy/policy.js';
import { isProgram } from '../../work/notices/is-program.js';
import { readEnvFile } from './env-file.js';

const SERVICE_HOSTS: Record<string, string> = { 'hooks.slack.com': 'slack', 'discord.com': 'discord' };

export interface SettingSources {
  /** Wins over the environment, which wins over `.env`. */
  settings: Partial<Settings>;
  env: NodeJS.ProcessEnv;
  /** Holds `.env`; relative paths start here. */
  cwd: string;
}

/** Gathers and checks the settings, which `app.config` then holds too. */
export async function loadSettings(app: FastifyInstance, sources: SettingSources): Promise<Settings> {
  const given = gather(sources);
  if (/^(REPLACE_ME|CREATE_YOUR_OWN)/i.test(String(given.HASH))) {
    throw new StartupError(`HASH is still the placeholder. It must be ${SETTINGS.HASH.description}.`);
  }
  try {
    await app.register(fastifyEnv, {
      schema: { type: 'object', required: ['HASH'], properties: SETTINGS },
      data: given,
      env: false,
    });
  } catch (error) {
    const [first] = (error as { errors?: { instancePath: string }[] }).errors ?? [];
    if (!first) throw error;
    const name = (first.instancePath.slice(1) || 'HASH') as SettingName;
    throw wrongSetting(name, given[name]);
  }
  const checked = app.getEnvs<Omit<Settings, 'CONTEXT_FILE' | 'TERMINAL_PROFILES'> & Partial<Settings>>();
  if (/^\$[({]/.test(checked.HASH)) {
    throw new StartupError(
      'HASH starts with $( or ${, but no shell reads it. Run that yourself, and set HASH to the result.',
    );
  }
  if (/\p{Cc}/u.test(checked.HASH)) throw new StartupError('HASH holds a line break or control character. Remove it.');

  const path = (value: string) => resolve(sources.cwd, expandHome(value, sources.env.HOME ?? '~'));
  const settings = Object.assign(checked, {
    SESSIONS_DIR: path(checked.SESSIONS_DIR),
    WORK_DIR: path(checked.WORK_DIR),
    CONTEXT_FILE: path(checked.CONTEXT_FILE ?? 'CONTEXT.md'),
    TERMINAL_PROFILES: path(checked.TERMINAL_PROFILES ?? 'terminal-profiles'),
    ...(checked.REDACT_FILE && { REDACT_FILE: path(checked.REDACT_FILE) }),
    POLICY: isPreset(checked.POLICY.toLowerCase()) ? checked.POLICY.toLowerCase() : path(checked.POLICY),
    ...(checked.SSH_CONFIG && { SSH_CONFIG: path(checked.SSH_CONFIG) }),
    ...(checked.FQDN && { FQDN: baseUrl(checked.FQDN) }),
  });
  if (!kindOf(settings.WORK_DIR)?.isDirectory()) throw wrongSetting('WORK_DIR', settings.WORK_DIR);
  if (given.CONTEXT_FILE && !kindOf(settings.CONTEXT_FILE)?.isFile()) {
    throw wrongSetting('CONTEXT_FILE', settings.CONTEXT_FILE);
  }
  if (given.TERMINAL_PROFILES && !kindOf(settings.TERMINAL_PROFILES)?.isDirectory()) {
    throw wrongSetting('TERMINAL_PROFILES', settings.TERMINAL_PROFILES);
  }
  if (!isPreset(settings.POLICY) && !kindOf(settings.POLICY)) throw wrongSetting('POLICY', given.POLICY);
  if (settings.SSH_CONFIG && !kindOf(settings.SSH_CONFIG)) throw wrongSetting('SSH_CONFIG', settings.SSH_CONFIG);
  if (!aliasesIn(settings.HOSTS).every(isHostName)) throw wrongSetting('HOSTS', settings.HOSTS);
  if (settings.NOTIFY_URL) checkNotifyUrl(settings.NOTIFY_URL, settings.NOTIFY_FORMAT);
  if (settings.NOTIFY_COMMAND) settings.NOTIFY_COMMAND = findProgram(settings.NOTIFY_COMMAND, path, sources.env);
  return settings;
}

function gather({ settings, env, cwd }: SettingSources): Partial<Record<SettingName, unknown>> {
  const given: Partial<Record<SettingName, unknown>> = {};
  for (const name of SETTING_NAMES) {
    const value = settings[name] ?? env[name];
    if (value !== undefined && String(value).trim() !== '') given[name] = value;
  }
  Object.assign(given, readEnvFile(join(cwd, '.env'), given));
  for (const name of SETTING_NAMES) {
    const value = given[name];
    if (typeof value === 'string') given[name] = normalize(name, value.trim());
  }
  return given;
}

function normalize(name: SettingName, text: string): unknown {
  const schema = SETTINGS[name];
  if (schema.type === 'boolean') return parseBoolean(text) ?? text;
  if (schema.type === 'string') return 'enum' in schema ? text.toLowerCase() : text;
  // The schema's own coercion would take `0x10` and `Infinity`.
  if (!/^\d*\.?\d+$/.test(text)) throw wrongSetting(name, text);
  return text;
}

function baseUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username)
    throw wrongSetting('FQDN', text);
  return url.origin + url.pathname.replace(/\/+$/, '');
}

function checkNotifyUrl(text: string, format: string): void {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:\/\/[^\s#]+$/i.test(text) || !canDecode(`${url.username}:${url.password}`))
    throw wrongSetting('NOTIFY_URL', text);
  if (format === 'ntfy' && !/\/[\w-]{1,64}$/.test(url.pathname)) {
    throw new StartupError(
      'NOTIFY_URL does not end in an ntfy topic, as https://ntfy.sh/TOPIC does. A topic is 1 to 64 letters, digits, - and _.',
    );
  }
  const service = SERVICE_HOSTS[url.hostname];
  // These two refuse the gateway's own JSON, so no notice would ever arrive.
  if (service && format === 'json')
    throw new StartupError(`NOTIFY_FORMAT is json, which the service at NOTIFY_URL refuses. Set it to ${service}.`);
}

function canDecode(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}

/** A name is looked up once, so that the file which runs is the one that sandboxes are kept from. */
function findProgram(name: string, path: (value: string) => string, env: NodeJS.ProcessEnv): string {
  const folders = name.includes('/') ? [] : (env.PATH ?? '').split(delimiter).filter(isAbsolute);
  const found = [...folders.map((folder) => join(folder, name)), path(name)].find(isProgram);
  if (!found) throw wrongSetting('NOTIFY_COMMAND', name);
  return found;
}

function kindOf(path: string) {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function wrongSetting(name: SettingName, value: unknown): StartupError {
  const shown = shownValue(name, value);
  const found = value === undefined ? 'not set in the environment or in .env' : shown;
  return new StartupError(`${name} is ${found}. It must be ${SETTINGS[name].description}.`);
}

function shownValue(name: SettingName, value: unknown): string {
  if (name === 'HASH') return `${String(value).length} characters long`;
  if (name === 'NOTIFY_URL') return 'not valid (it may be a secret, so it is not shown)';
  // A command line that was given in place of a program often has a token among its arguments.
  return quoted(name === 'NOTIFY_COMMAND' ? String(value).replace(/\s.*/s, ' …') : value);
}
