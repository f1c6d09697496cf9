import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { makeFolder, parseJson, readText, replaceFile, syncPath } from '../../base/files.js';
import { sha256 } from '../digests.js';
import type { ResourcePath } from './resources.js';
import { RESOURCE_PATHS } from './resources.js';
import { keyIdIn } from './tokens.js';

const grantSchema = z.lazy(() =>
  z.strictObject({
    version: z.literal(1),
    client: z.object({ id: z.string(), name: z.string(), redirect_uri: z.string() }),
    /** Null if the client named none. Its tokens are then good for both. */
    resource: z.enum(RESOURCE_PATHS).nullable(),
    code: z.object({ sha256: z.string(), expires_at: z.number(), challenge: z.string() }).nullable(),
    access: z.array(z.object({ sha256: z.string(), expires_at: z.number() })),
    refresh: z.string().nullable(),
    /** The latest refresh tokens that have been used. One that comes again may have been stolen. */
    spent: z.array(z.object({ sha256: z.string(), at: z.number() })),
  }),
);

/** What a connector holds of a named key, with each secret as its hash. */
export type OAuthGrant = z.infer<typeof grantSchema>;

/** One file for each key that was granted. It is apart from the key's own, since a token's end must not end work. */
export class Grants {
  constructor(private readonly folder: string) {}

  /** A file that is damaged, or from a newer version, grants nothing. */
  read(keyId: string): OAuthGrant | undefined {
    return grantSchema.safeParse(parseJson(readText(this.#path(keyId)))).data;
  }

  /** The next `read` sees it at once. When this resolves, it survives a power cut. */
  async save(keyId: string, grant: OAuthGrant): Promise<void> {
    makeFolder(this.folder);
    replaceFile(this.#path(keyId), `${JSON.stringify(grant)}\n`);
    await Promise.all([syncPath(this.#path(keyId)), syncPath(this.folder)]);
  }

  remove(keyId: string): void {
    rmSync(this.#path(keyId), { force: true });
  }

  /** The id of the key that an access token stands for, if the token is good for this resource now. */
  keyIdFor(token: string, resource: ResourcePath): string | undefined {
    const keyId = keyIdIn('access', token);
    const grant = keyId && this.read(keyId);
    if (!grant || (grant.resource ?? resource) !== resource) return undefined;
    const digest = sha256(token);
    return grant.access.some((each) => each.sha256 === digest && each.expires_at > Date.now()) ? keyId : undefined;
  }

  #path(keyId: string): string {
    return join(this.folder, `${keyId}.json`);
  }
}
