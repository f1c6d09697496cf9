import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SETTING_NAMES } from '../../base/settings.js';
import { createGateway, type Gateway } from '../../server/gateway.js';

/** The fields of the JSON replies that the examples look at. */
export interface Reply {
  error?: { code: string; message: string };
  ticket?: number;
  status?: string;
  state?: string;
  exit_code?: number | null;
  output?: string;
  screen?: string;
  cwd?: string;
}

export interface ScratchSession {
  /** An empty folder of its own. */
  folder: string;
  call(route: string, parameters?: object): Promise<Reply>;
}

/** A gateway with no port, in a temporary folder, which shares nothing but its profiles with the owner's. */
export class ScratchGateway {
  #latest: ScratchSession | undefined;
  #closed: Promise<void> | undefined;

  private constructor(
    private readonly gateway: Gateway,
    private readonly folder: string,
  ) {}

  static async start(profiles: string): Promise<ScratchGateway> {
    const cwd = realpathSync(mkdtempSync(join(tmpdir(), 'shellgate-profiles-')));
    const env = { ...process.env };
    for (const name of SETTING_NAMES) delete env[name];
    const settings = {
      HASH: randomBytes(24).toString('hex'),
      LOG_LEVEL: 'silent' as const,
      DEDUPE_SECONDS: 0,
      ...(existsSync(profiles) && { TERMINAL_PROFILES: profiles }),
    };
    try {
      return new ScratchGateway(await createGateway({ cwd, env, settings }), cwd);
    } catch (error) {
      rmSync(cwd, { recursive: true, force: true });
      throw error;
    }
  }

  session(session: string): ScratchSession {
    const { app, settings } = this.gateway;
    const folder = join(this.folder, session);
    mkdirSync(folder);
    this.#latest = {
      folder,
      async call(url, parameters) {
        const payload = { hash: settings.HASH, session, format: 'json', ...parameters };
        return (await app.inject({ method: 'POST', url, payload })).json();
      },
    };
    return this.#latest;
  }

  close(): Promise<void> {
    this.#closed ??= (async () => {
      // After an interrupt, its program is still there.
      await this.#latest?.call('/session/stop');
      await this.gateway.close();
      rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
    })();
    return this.#closed;
  }
}
