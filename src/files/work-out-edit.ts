import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { type ErrorCode, GatewayError } from '../base/errors.js';
import { Locks } from '../base/locks.js';
import { type Edit, type EditedBytes, editBytes } from './edit-bytes.js';

// A thread takes about 100 ms to start. Up to this size, an edit holds up other requests for less.
const MAX_DIRECT_BYTES = 256 * 1024;

/** One at a time, since each may take several hundred megabytes. */
const locks = new Locks();

export async function workOutEdit(bytes: Buffer, edit: Edit): Promise<EditedBytes> {
  const size = bytes.length + ('patch' in edit.change ? edit.change.patch.length : edit.change.new.length);
  if (size <= MAX_DIRECT_BYTES) return editBytes(bytes, edit);
  return locks.run('worker', async () => {
    const worker = new Worker(new URL('edit-worker.js', import.meta.url), {
      workerData: { bytes, edit },
      execArgv: [],
    });
    const [answer] = (await once(worker, 'message')) as [
      { result: EditedBytes } | { refusal: [ErrorCode, string, string] },
    ];
    if ('refusal' in answer) throw new GatewayError(...answer.refusal);
    return answer.result;
  });
}
