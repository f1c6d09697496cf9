// Two taps within this time and distance are one double tap. A mouse's clicks are counted by the system.
const DOUBLE_TAP = { ms: 500, px: 30 };

let last: { click: MouseEvent; acted: boolean } | undefined;
let byTouch = false;

/** Says that the click which is being handled has asked the gateway for something. */
export function noteAction(): void {
  if (last && last.click.eventPhase !== Event.NONE) last.acted = true;
}

/**
 * Drops the rest of a double click whose first half has acted. By then the request may be over, and the same button,
 * or another that has taken its place, would act again. A key that is held down on a button presses it once.
 */
export function dropDoublePresses(): void {
  const drop = (event: Event) => {
    event.preventDefault();
    event.stopPropagation();
  };
  const onPointerDown = ({ pointerType }: PointerEvent) => {
    byTouch = pointerType === 'touch';
  };
  const onClick = (click: MouseEvent) => {
    if (last?.acted && follows(click, last.click)) drop(click);
    else last = { click, acted: false };
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (event.repeat && event.key === 'Enter' && event.target instanceof HTMLButtonElement) drop(event);
  };
  addEventListener('pointerdown', onPointerDown, true);
  addEventListener('click', onClick, true);
  addEventListener('keydown', onKeyDown, true);
}

function follows(click: MouseEvent, first: MouseEvent): boolean {
  if (!byTouch || click.detail === 0) return click.detail > 1;
  const distance = Math.hypot(click.clientX - first.clientX, click.clientY - first.clientY);
  return click.timeStamp - first.timeStamp < DOUBLE_TAP.ms && distance < DOUBLE_TAP.px;
}
