import { useEffect, useRef } from 'preact/hooks';

export function Problem({ text }: { text: string }) {
  const line = useRef<HTMLParagraphElement>(null);
  // A long form can be sent with Enter from its top, while its error is at its end.
  useEffect(() => {
    if (line.current?.closest('form')) line.current.scrollIntoView({ block: 'nearest' });
  }, [text]);
  return text ? (
    <p ref={line} class="problem" role="alert">
      {text}
    </p>
  ) : null;
}
