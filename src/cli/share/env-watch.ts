import { StartupError } from '../../base/errors.js';
import { checkPolicy } from '../../policy/check-policy.js';
import { changedSettings } from '../env-changes.js';
import { envTypos } from '../env-typos.js';
import { type OwnGateway, ownGateway } from '../owner.js';

/** Tells when a shared gateway is to be restarted for a change to its `.env`, and says once why it is not. */
export class EnvWatch {
  #said: string[] = [];

  constructor(private readonly path: string) {
    this.#say(envTypos(path));
  }

  /** The gateway as it would start now, if that differs. One that works is never stopped for settings that do not. */
  async look(own: OwnGateway): Promise<OwnGateway | undefined> {
    const problems: string[] = [];
    try {
      problems.push(...envTypos(this.path));
      if ((await changedSettings(own.data)).length === 0) return undefined;
      const next = await ownGateway(own.cwd);
      if (next.settings.HASH !== own.settings.HASH || next.data.root !== own.data.root)
        throw new StartupError('For another HASH or SESSIONS_DIR, press Ctrl+C and share again.');
      await checkPolicy(next.settings.POLICY, 'POLICY');
      return next;
    } catch (error) {
      problems.push(`${this.path} has changed, but the gateway keeps its old settings. ${(error as Error).message}`);
      return undefined;
    } finally {
      this.#say(problems);
    }
  }

  #say(problems: string[]): void {
    for (const problem of problems) if (!this.#said.includes(problem)) console.error(problem);
    this.#said = problems;
  }
}
