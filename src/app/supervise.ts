import type { RemoteHost } from '../hosts/connection/remote-host.js';
import type { Approved } from '../work/approvals/approvals.js';
import { takeMessages } from '../work/owner-inbox.js';
import type { App } from './assemble.js';

// The command line talks to the gateway through files. A watch on them would not survive a deleted sessions folder.
const POLL_EVERY_MS = 200;
const RETRY_MS = 30_000;

/** Carries out what the owner has decided about keys, hosts and approvals, and takes their messages. Gives the function that stops it. */
export function supervise(app: App): () => Promise<void> {
  const { keys, grants, places, approvals, auditLog, logger } = app;
  const ending = new Set<Promise<unknown>>();
  let stopped = false;

  const track = (work: Promise<unknown>, failure: string) => {
    const done: Promise<unknown> = work
      .catch((err) => logger.error({ err }, failure))
      .finally(() => ending.delete(done));
    ending.add(done);
  };
  const endKey = (keyId: string) => {
    if (stopped) return;
    const work = import('../work/end-key-work.js').then(({ endKeyWork }) => endKeyWork(app, keyId));
    work.catch(() => setTimeout(() => endKey(keyId), RETRY_MS).unref());
    track(
      work.then(() => {
        grants.remove(keyId);
        keys.forget(keyId);
      }),
      "not all of an ended key's work could be stopped yet",
    );
  };
  const endHost = (host: Promise<RemoteHost>) => {
    const work = import('../work/end-host-work.js').then(async ({ endHostWork }) => endHostWork(app, await host));
    track(work, "not all of a removed host's work could be stopped");
  };
  const start = (approved: Approved) => {
    const work = import('../work/jobs/approved-job.js').then(({ startApproved }) => startApproved(app, approved));
    track(work, 'an approved job could not be started');
  };
  let reading: Promise<void> | undefined;
  const readInbox = () => {
    if (reading) return;
    reading = takeMessages(app, app.data.inbox).finally(() => {
      reading = undefined;
    });
    track(reading, "a message of the owner's could not be stored");
  };
  const steps = [
    readInbox,
    () => auditLog.poll(),
    () => keys.takeEnded().forEach(endKey),
    () => places.takeRemoved().forEach(endHost),
    () => approvals.takeApproved().forEach(start),
  ];
  const poll = () => {
    for (const step of steps) {
      try {
        step();
      } catch (err) {
        logger.error({ err }, "the owner's decisions could not be read");
      }
    }
  };
  poll();
  const timer = setInterval(poll, POLL_EVERY_MS).unref();
  return async () => {
    stopped = true;
    clearInterval(timer);
    await Promise.all(ending);
  };
}
