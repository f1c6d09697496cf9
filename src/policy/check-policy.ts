import { StartupError } from '../base/errors.js';
import { Policies } from './policies.js';
import { isPreset, PolicyError } from './policy.js';

/** Refuses a policy file with a mistake. `source` is the setting or flag that names it. */
export async function checkPolicy(reference: string, source: string): Promise<void> {
  try {
    if (!isPreset(reference)) await new Policies().get(reference);
  } catch (error) {
    throw error instanceof PolicyError ? new StartupError(`${source}: ${error.message}`) : error;
  }
}
