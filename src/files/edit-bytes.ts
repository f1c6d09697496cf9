import { sha256 } from '../access/digests.js';
import { toLf } from '../base/strings.js';
import { applyUnifiedDiff } from './apply-patch.js';
import { binaryFile, decodeExactly, detectEncoding, encodeExactly } from './encodings.js';
import { changedSinceRead } from './file-access.js';
import { describeNearest } from './nearest-lines.js';
import { type Replacement, replaceText } from './replace-text.js';
import { showDiff } from './show-diff.js';

export interface Edit {
  path: string;
  /** The file's name in the diff. */
  name: string;
  change: Replacement | { patch: string };
  encoding: string | undefined;
  ifSha256: string | undefined;
}

export interface EditedBytes {
  bytes: Uint8Array;
  diff: string;
  count: number;
  /** Before the edit and after it. */
  hashes: [string, string];
}

/** Works out an edit, and touches no file. */
export function editBytes(bytes: Buffer, { path, name, change, ...options }: Edit): EditedBytes {
  const encoding = detectEncoding(bytes, options.encoding);
  const before = encoding && decodeExactly(bytes.subarray(encoding.bom), encoding.name);
  if (!encoding || before === undefined) throw binaryFile(path, bytes.length);
  const was = sha256(bytes);
  if (options.ifSha256 && options.ifSha256 !== was) {
    const sought = 'patch' in change ? (change.patch.match(/(?<=^[ -])(?!-- ).*/gm) ?? []).join('\n') : change.old;
    throw changedSinceRead(path, was, describeNearest(toLf(before), toLf(sought)));
  }
  const { text, count } = 'patch' in change ? applyUnifiedDiff(before, change.patch) : replaceText(before, change);
  const after = Buffer.concat([
    bytes.subarray(0, encoding.bom),
    encodeExactly(text, encoding.name, 'patch' in change ? 'patch' : 'new'),
  ]);
  return { bytes: after, diff: showDiff(name, before, text), count, hashes: [was, sha256(after)] };
}
