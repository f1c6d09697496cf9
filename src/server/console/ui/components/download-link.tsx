import type { TicketView, Timeline } from '../../../../operations/console/views.js';
import { BASE, call } from '../api.js';

interface Props {
  session: string;
  ticket: TicketView;
  run(task: () => Promise<unknown>): void;
}

/** A signed link lasts a day, and a page may be open for longer, so a press asks for a new one. */
export function DownloadLink({ session, ticket, run }: Props) {
  const number = ticket.ticket;
  const attributes = ({ link }: TicketView) => ({
    href: `${new URL('../callback', BASE)}${link}&format=raw`,
    download: `${session}-${number}.txt`,
  });
  const download = async () => {
    const [fresh] = (await call<Timeline>('timeline', { session, from: number, before: number + 1 })).tickets;
    if (!fresh) throw new Error('This ticket has been removed, with its output.');
    Object.assign(document.createElement('a'), attributes(fresh)).click();
  };
  const press = (event: MouseEvent) => {
    event.preventDefault();
    run(download);
  };
  const { href, download: name } = attributes(ticket);
  return (
    <a class="button quiet" href={href} download={name} onClick={press}>
      Download
    </a>
  );
}
