import type { TerminalView } from '../../../../operations/console/views.js';
import { hrefOf, useRoute } from '../route.js';

/** Each opening of a terminal under the same name has a recording of its own. */
export function RecordingPicker({ session, terminal }: { session: string; terminal: TerminalView }) {
  const earlier = Array.from({ length: terminal.generation - 1 }, (_, index) => terminal.generation - 1 - index);
  const show = (generation: string) =>
    location.assign(hrefOf({ session, terminal: terminal.name, ...(generation && { generation }) }));
  return (
    <select
      aria-label="Recording"
      value={useRoute().generation ?? ''}
      onChange={(event) => show(event.currentTarget.value)}
    >
      <option value="">Latest</option>
      {earlier.map((generation) => (
        <option key={generation} value={generation}>
          Recording {generation}
        </option>
      ))}
    </select>
  );
}
