import type { Task, WorkerAnswer } from './bounded.js';
import { GatewayError } from './errors.js';

/** Runs in the worker threads of bounded.ts. */
export default async function run({ module, name, input }: Task<unknown>): Promise<WorkerAnswer> {
  try {
    return { result: await (await import(module))[name](input) };
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    return { refusal: [error.code, error.message, error.hint] };
  }
}
