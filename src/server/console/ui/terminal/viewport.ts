import type { Terminal } from '@xterm/xterm';

// The cursor is kept this far from the edges.
const MARGIN_PX = 16;

export interface Viewport {
  /** Shows the cursor, and keeps it in view until the reader scrolls away. */
  follow(): void;
  dispose(): void;
}

/** Moves `element` over a screen that is larger than it: after the cursor, or by a swipe, which goes on into scrollback. */
export function openViewport(element: HTMLElement, terminal: Terminal): Viewport {
  const listening = new AbortController();
  const options = { signal: listening.signal, passive: true, capture: true };
  const grid = element.querySelector('.xterm-screen') as HTMLElement;
  let following = true;
  let lastY = 0;
  let unscrolled = 0;

  const showCursor = () => {
    const { cursorX, cursorY, viewportY, baseY } = terminal.buffer.active;
    if (!following || viewportY < baseY) return;
    const [width, height] = [grid.offsetWidth / terminal.cols, grid.offsetHeight / terminal.rows];
    // As far left as it can be, since a prompt is read from its start.
    element.scrollLeft = (cursorX + 1) * width + MARGIN_PX - element.clientWidth;
    const least = (cursorY + 1) * height + MARGIN_PX - element.clientHeight;
    element.scrollTop = Math.min(Math.max(element.scrollTop, least), cursorY * height);
  };
  const swipe = (pixels: number) => {
    const before = element.scrollTop;
    const { viewportY, baseY } = terminal.buffer.active;
    if (viewportY === baseY) element.scrollTop += pixels;
    if (element.scrollTop !== before) return;
    const height = grid.offsetHeight / terminal.rows;
    const lines = Math.trunc((unscrolled + pixels) / height);
    unscrolled += pixels - lines * height;
    terminal.scrollLines(lines);
  };
  const leave = () => {
    following = false;
  };
  const onPointer = ({ type, pointerType, isPrimary, clientY }: PointerEvent) => {
    if (pointerType !== 'touch' || !isPrimary) return;
    if (type === 'pointermove') {
      swipe(lastY - clientY);
      const { viewportY, baseY } = terminal.buffer.active;
      following = clientY < lastY && viewportY === baseY;
    }
    lastY = clientY;
  };
  element.addEventListener('pointerdown', onPointer, options);
  element.addEventListener('pointermove', onPointer, options);
  // The browser cancels the pointer when it takes a sideways swipe for its own.
  element.addEventListener('pointercancel', leave, options);
  element.addEventListener('wheel', leave, options);
  terminal.onRender(showCursor);
  return {
    follow() {
      following = true;
      showCursor();
    },
    dispose: () => listening.abort(),
  };
}
