import { INVISIBLE, spell } from '../../../../output/invisible.js';

/** Shows every character, in the order in which a shell reads them. */
export function ExactText({ text, plainTabs }: { text: string; plainTabs?: boolean }) {
  return (
    <span class="exact">
      {text
        .split(INVISIBLE)
        .map((part, index) =>
          index % 2 === 0 || (plainTabs && part === '\t') ? part : <mark key={index}>{spell(part)}</mark>,
        )}
    </span>
  );
}
