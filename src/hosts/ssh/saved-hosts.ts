import { randomBytes } from 'node:crypto';
import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { systemCode } from '../../base/errors.js';
import { FILE_MODE, makeFolder, namesIn, readText } from '../../base/files.js';
import { isHostName } from '../../base/host-names.js';
import { readRecord } from '../../store/records.js';

// Checked again when read, so that no value can start with a dash, and so pass for an option of ssh.
export const sshSchema = z.lazy(() =>
  z.strictObject({
    kind: z.literal('ssh'),
    address: z.string().regex(/^[\w:][\w.:%-]*$/),
    user: z
      .string()
      .regex(/^\w[\w.@+-]*$/)
      .nullable(),
    port: z.int().min(1).max(65535).nullable(),
    identity: z.string().startsWith('/').nullable(),
    jump: z
      .string()
      .regex(/^[\w[][\w.@:,[\]-]*$/)
      .nullable(),
  }),
);

const commandSchema = z.lazy(() =>
  z.strictObject({
    kind: z.literal('command'),
    command: z.array(z.string()).min(1),
    terminal_command: z.array(z.string()).min(1),
  }),
);

const recordSchema = z.lazy(() =>
  z.object({ version: z.literal(1), id: z.string(), via: z.union([sshSchema, commandSchema]) }),
);

export type Via = z.infer<typeof recordSchema>['via'];

export interface HostSpec {
  name: string;
  /** Tells it from an earlier host of the same name. */
  id: string;
  via: Via;
  /** Holds a saved host's passwords and host key. An alias in HOSTS has none. */
  folder: string | undefined;
}

export type HostFile = 'password' | 'sudo-password' | 'known_hosts';

/** The only hosts that can be reached: the saved ones, and the aliases in HOSTS. The files are read at each use. */
export class HostList {
  constructor(
    private readonly folder: string,
    private readonly aliases: string[],
  ) {}

  names(): string[] {
    const saved = namesIn(this.folder).filter(isHostName);
    return [...new Set([...this.aliases, ...saved])].sort(new Intl.Collator('en', { numeric: true }).compare);
  }

  /** Throws if its record is damaged. */
  find(name: string): HostSpec | undefined {
    if (!isHostName(name)) return undefined;
    if (this.aliases.includes(name)) {
      const via = { kind: 'ssh' as const, address: name, user: null, port: null, identity: null, jump: null };
      return { name, id: 'alias', via, folder: undefined };
    }
    const folder = join(this.folder, name);
    const remedy = `The machine's owner must restore it, or run \`shellgate host remove ${name}\` and add the host again.`;
    const record = readRecord(join(folder, 'host.json'), recordSchema, remedy);
    return record && { name, id: record.id, via: record.via, folder };
  }

  /** To be masked. */
  passwords(): string[] {
    const folders = namesIn(this.folder).filter(isHostName);
    return folders.flatMap((name) => passwordsOf({ folder: join(this.folder, name) }));
  }

  /** A host that is not listed until `save`. Its folder takes its files. */
  draft(name: string, via: Via): HostSpec & { folder: string } {
    const id = randomBytes(6).toString('hex');
    const folder = join(this.folder, `.${id}`);
    makeFolder(folder);
    writeFileSync(join(folder, 'host.json'), `${JSON.stringify({ version: 1, id, via }, null, 2)}\n`, {
      mode: FILE_MODE,
    });
    return { name, id, via, folder };
  }

  /** Gives false if the name is taken. */
  save({ name, folder }: HostSpec & { folder: string }): boolean {
    try {
      renameSync(folder, join(this.folder, name));
      return true;
    } catch (error) {
      if (systemCode(error) === 'ENOTEMPTY' || systemCode(error) === 'EEXIST') return false;
      throw error;
    }
  }

  remove(name: string): boolean {
    const there = isHostName(name) && existsSync(join(this.folder, name));
    if (there) rmSync(join(this.folder, name), { recursive: true });
    return there;
  }
}

export function readHostFile({ folder }: Pick<HostSpec, 'folder'>, file: HostFile): string | undefined {
  return folder && readText(join(folder, file));
}

export function passwordsOf(spec: Pick<HostSpec, 'folder'>): string[] {
  return (['password', 'sudo-password'] as const).flatMap((file) => readHostFile(spec, file) ?? []);
}
