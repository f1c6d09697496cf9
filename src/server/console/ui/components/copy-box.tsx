import { useRef, useState } from 'preact/hooks';

export function CopyBox({ text, label }: { text: string; label: string }) {
  const [copied, setCopied] = useState(false);
  const box = useRef<HTMLPreElement>(null);
  const copy = async () => {
    // Over plain HTTP there is no clipboard to write to, so the text is selected too.
    if (box.current) getSelection()?.selectAllChildren(box.current);
    setCopied(
      await (navigator.clipboard?.writeText(text).then(
        () => true,
        () => false,
      ) ?? document.execCommand('copy')),
    );
  };
  return (
    <div class="copy-box">
      <pre ref={box}>{text}</pre>
      <button type="button" onClick={copy} onBlur={() => setCopied(false)}>
        {copied ? 'Copied' : label}
      </button>
    </div>
  );
}
