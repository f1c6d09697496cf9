import type { Resume } from '../approvals/approvals.js';
import type { Services } from './services.js';

// The command line talks to the gateway through files. A watch on them would not survive a deleted sessions folder.
const LOOK_EVERY_MS = 200;
const RETRY_MS = 30_000;

/** Carries out what the owner has decided: revoked keys, approvals and denials. Gives the function that stops it. */
export function supervise(services: Services): () => Promise<void> {
  const { keys, approvals, audit, logger } = services;
  const ending = new Set<Promise<void>>();
  let stopped = false;

  const resume: Resume = async (...args) => (await import('./work/resume.js')).resume(services, ...args);
  const end = (keyId: string) => {
    if (stopped) return;
    const done: Promise<void> = import('./work/end-key-work.js')
      .then(({ endKeyWork }) => endKeyWork(services, keyId))
      .then(() => keys.forget(keyId))
      .catch((err) => {
        logger.error({ err }, "not all of an ended key's work could be stopped yet");
        setTimeout(() => end(keyId), RETRY_MS).unref();
      })
      .finally(() => ending.delete(done));
    ending.add(done);
  };
  const look = () => {
    for (const step of [() => audit.takePosted(), () => keys.takeEnded().forEach(end), () => approvals.look(resume)]) {
      try {
        step();
      } catch (err) {
        logger.error({ err }, "the owner's decisions could not be read");
      }
    }
  };
  look();
  const timer = setInterval(look, LOOK_EVERY_MS).unref();
  return async () => {
    stopped = true;
    clearInterval(timer);
    await Promise.all([...ending, approvals.settled()]);
  };
}
