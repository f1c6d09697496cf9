import { isBusy, OverBudget, runInWorker, tooSlow, tryInline } from '../base/bounded.js';
import { pace } from '../base/pace.js';
import type { Edit, EditedBytes } from './edit-bytes.js';
import { editBytes } from './edit-bytes.js';
import { detectEncoding, loadCodec } from './encodings.js';

// A larger edit is not even tried on the event loop.
const MAX_INLINE_BYTES = 256 * 1024;
const WORKER_SECONDS = 60;
const MAX_SHARED_BYTES = 4 * 1024 * 1024;
const SHARED_SECONDS = 5;

interface EditInput {
  bytes: Uint8Array;
  edit: Edit;
}

export async function workOutEdit(bytes: Buffer, edit: Edit): Promise<EditedBytes> {
  const { change } = edit;
  const size = bytes.length + ('patch' in change ? change.patch.length : change.old.length + change.new.length);
  await pace();
  const isSmall = size <= MAX_INLINE_BYTES;
  // Outside the time limit, since a module that is stopped while it loads stays broken.
  if (isSmall) loadCodec(detectEncoding(bytes, edit.encoding)?.name ?? 'utf-8');
  const inline = isSmall && tryInline(() => editBytes(bytes, edit));
  if (inline) return inline.result;
  const task = { module: import.meta.url, name: 'editInWorker', input: { bytes, edit }, seconds: WORKER_SECONDS };
  const inOwnThread = () => runInWorker<EditInput, EditedBytes>({ ...task, pool: 'edits' });
  // While that thread is at a long edit, an ordinary one gets a short try elsewhere.
  const result =
    size <= MAX_SHARED_BYTES && isBusy('edits')
      ? runInWorker<EditInput, EditedBytes>({ ...task, seconds: SHARED_SECONDS }).catch((error) => {
          if (error instanceof OverBudget) return inOwnThread();
          throw error;
        })
      : inOwnThread();
  return result.catch(
    tooSlow('Working out the edit', 'Nothing was changed. Send a smaller edit, or use sed or patch in /shell.'),
  );
}

export function editInWorker({ bytes, edit }: EditInput): EditedBytes {
  return editBytes(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), edit);
}
