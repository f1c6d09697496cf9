import type { SessionView } from '../../../../operations/console/views.js';
import { hrefOf } from '../route.js';

/** The messages that the link of a group of notices names. They wait for nobody, so no other list has them. */
export function LinkedMessages({ sessions }: { sessions: Map<string, SessionView> }) {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const more = Number(fragment.get('more'));
  const links = [...new Set(fragment.getAll('message'))].flatMap((value) => {
    const [, ticket, session = ''] = /^(?:(\d+)|all)\.(.+)$/s.exec(value) ?? [];
    if (!sessions.has(session)) return [];
    return {
      href: hrefOf(ticket ? { session, ticket } : { session }),
      text: ticket ? `A message in ${session} (ticket ${ticket})` : `Several messages in ${session}`,
    };
  });
  if (more > 0) links.push({ href: '#', text: `${more} more did not fit in the link. See all sessions` });
  if (links.length === 0) return null;
  return (
    <>
      <h2>Also in this notice</h2>
      {links.map(({ href, text }) => (
        <a key={href} class="card" href={href}>
          {text}
        </a>
      ))}
    </>
  );
}
