/** Every run tries the same cases. `SEED=n npm test` tries others. */
export const SEED = Number(process.env.SEED ?? 20261221);

export const runs = (numRuns) => ({ seed: SEED, numRuns });
