import type { Logger } from 'pino';
import type { Emitter } from '../../base/emitter.js';
import type { Notice } from '../../base/notice.js';
import type { Settings } from '../../base/settings.js';
import type { Mask } from '../../output/mask.js';
import type { Terminals } from '../../runners/terminal/terminals.js';
import type { DataFolder } from '../../store/data-folder.js';
export interface NoticesParts {
  settings: Settings;
  env: NodeJS.ProcessEnv;
  cwd: string;
  data: DataFolder;
  mask: Mask;
  baseUrl(): string;
  terminals: Terminals;
  noticed: Emitter<[Notice]>;
  logger: Logger;
}

/** Tells the owner of what needs them. */
export class Notices {
  readonly #dispose: () => void;

  constructor({ noticed, logger }: NoticesParts) {
    this.#dispose = noticed.on(({ event, session, ticket }) => logger.debug({ event, session, ticket }, 'notice'));
  }

  async close(): Promise<void> {
    this.#dispose();
  }
}
