const NAME = /^(?!\.)[\p{L}\p{M}\p{N} ._\-@:+=,()]+$/u;

export const NAME_RULE =
  'A name is 1 to 128 bytes of letters, digits, spaces and ._-@:+=,() and does not start with a dot.';

/** Whether a new session may have this name. */
export function isValidName(name: string): boolean {
  return Buffer.byteLength(name) <= 128 && NAME.test(name);
}

/** Whether this names one entry of the sessions folder. LLMASS took any name, and its folders still open. */
export function isFolderName(name: string): boolean {
  return Buffer.byteLength(name) <= 255 && /^[^./\p{Cc}][^/\p{Cc}]*$/u.test(name);
}
