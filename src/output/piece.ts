/** Cleaned text that knows where in the raw output each of its characters came from. */
export interface Piece {
  text: string;
  /** The raw position of `text[index]`, or of what follows for `text.length`. It never falls as `index` rises. */
  offsetOf(index: number): number;
  /** The raw position of the last write that changed text already on this line. */
  overwrittenAt?: number | undefined;
}

export function slicePiece(piece: Piece, start: number, end = piece.text.length): Piece {
  return { ...piece, text: piece.text.slice(start, end), offsetOf: (index) => piece.offsetOf(start + index) };
}

/** `end` is the raw position that follows them all. */
export function joinPieces(pieces: Piece[], end: number): Piece {
  return {
    text: pieces.map(({ text }) => text).join(''),
    offsetOf(index) {
      let rest = index;
      for (const piece of pieces) {
        if (rest < piece.text.length) return piece.offsetOf(rest);
        rest -= piece.text.length;
      }
      return end;
    },
  };
}

/** The first character that came from `offset` or later. */
export function indexAt(piece: Piece, offset: number): number {
  let low = 0;
  let high = piece.text.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (piece.offsetOf(middle) < offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function isSecondHalf(text: string, index: number): boolean {
  return (text.charCodeAt(index) & 0xfc00) === 0xdc00;
}

/** Text that cleaning left as it was, `bytes` long from `start`. */
export function plainPiece(text: string, start: number, bytes: number): Piece {
  if (bytes === text.length) return { text, offsetOf: (index) => start + index };
  // Callers mostly move forward, so counting goes on from the last answer.
  let known = { index: 0, offset: start };
  return {
    text,
    offsetOf(wanted) {
      const index = isSecondHalf(text, wanted) ? wanted - 1 : wanted;
      if (index < known.index) known = { index: 0, offset: start };
      known = { index, offset: known.offset + Buffer.byteLength(text.slice(known.index, index)) };
      return known.offset;
    },
  };
}

/** The piece with LF for each CR LF. It must have no other CR. */
export function withoutReturns(piece: Piece): Piece {
  const raw = piece.text;
  const first = raw.indexOf('\r');
  if (first < 0) return piece;
  // As above, counting goes on from the last answer.
  let [known, dropped, next] = [0, 0, first];
  return {
    text: raw.replaceAll('\r', ''),
    offsetOf(index) {
      if (index < known) [dropped, next] = [0, first];
      for (known = index; next >= 0 && next - dropped <= index; next = raw.indexOf('\r', next + 1)) dropped++;
      return piece.offsetOf(index + dropped);
    },
  };
}
