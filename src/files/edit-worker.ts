// The thread in which a large edit is worked out. It answers once, and its memory goes with it.
import { parentPort, workerData } from 'node:worker_threads';
import { GatewayError } from '../base/errors.js';
import { type Edit, editBytes } from './edit-bytes.js';

const { bytes, edit }: { bytes: Uint8Array; edit: Edit } = workerData;
try {
  parentPort?.postMessage({ result: editBytes(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), edit) });
} catch (error) {
  if (!(error instanceof GatewayError)) throw error;
  parentPort?.postMessage({ refusal: [error.code, error.message, error.hint] });
}
