import { useState } from 'preact/hooks';

/** Asks for a second press, in place of a dialog. */
export function ConfirmButton({ label, about, onConfirm }: { label: string; about?: string; onConfirm(): void }) {
  const [asking, setAsking] = useState(false);
  const press = () => {
    if (asking) onConfirm();
    setAsking(!asking);
  };
  const text = asking ? `${label}: sure?` : label;
  return (
    <button
      type="button"
      class={asking ? 'danger' : ''}
      aria-label={about && `${text} ${about}`}
      onClick={press}
      onBlur={() => setAsking(false)}
    >
      {text}
    </button>
  );
}
