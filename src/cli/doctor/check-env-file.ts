import { join } from 'node:path';
import { changedSettings } from '../env-changes.js';
import { envTypos } from '../env-typos.js';
import type { OwnGateway } from '../owner.js';
import { restartAdvice } from '../restart-advice.js';
import { type Finding, wrong } from './finding.js';

/** The lines of `.env` that do not do what they seem to. */
export async function checkEnvFile(gateway: OwnGateway): Promise<Finding[]> {
  const problems = envTypos(join(gateway.cwd, '.env'));
  const changed = await changedSettings(gateway.data);
  if (changed.length > 0)
    problems.push(
      `${changed.join(', ')} changed in .env after the running gateway started. ${await restartAdvice(gateway)}`,
    );
  return problems.map((text) => wrong('settings', text));
}
