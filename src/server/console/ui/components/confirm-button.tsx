import { useState } from 'preact/hooks';
import { useArmed } from '../hooks.js';

/** Asks for a second press, in place of a dialog. One that comes before the question can have been read does not count. */
export function ConfirmButton({ label, about, onConfirm }: { label: string; about?: string; onConfirm(): void }) {
  const [asking, setAsking] = useState(false);
  const [presses, setPresses] = useState(0);
  const early = !useArmed(String(presses)) && asking;
  const press = () => {
    if (early) return;
    if (asking) onConfirm();
    setAsking(!asking);
    setPresses(presses + 1);
  };
  const text = asking ? `${label}: sure?` : label;
  return (
    <button
      type="button"
      class={asking ? 'danger' : ''}
      aria-label={about && `${text} ${about}`}
      aria-disabled={early}
      onClick={press}
      onBlur={() => setAsking(false)}
    >
      {text}
    </button>
  );
}
