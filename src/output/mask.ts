export interface Secrets {
  /** Hidden wherever they appear: the owner's key, and what the owner lists. */
  values: string[];
  /** Whether well-known tokens and private keys are hidden too. The gateway's named keys always are. */
  shapes: boolean;
}

/** Hides secrets, with one character for each that it hides. */
export type MaskText = (text: string) => string;

export interface Mask extends MaskText {
  readonly secret: Buffer;
}

export function createMask({ values: [key = ''] }: Secrets): Mask {
  const stars = '*'.repeat([...key].length);
  return Object.assign((text: string) => text.replaceAll(key, stars), { secret: Buffer.from(key) });
}

/** For text that only the gateway looks at. */
export const NO_MASK: Mask = Object.assign((text: string) => text, { secret: Buffer.alloc(0) });
