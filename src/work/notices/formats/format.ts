import type { Message } from '../compose.js';

/** The request that a service takes for a message. */
export interface Post {
  headers: Record<string, string>;
  body: string;
  /** Added to the URL. */
  query?: Record<string, string>;
}

export type Format = (message: Message) => Post;

export function jsonPost(value: object): Post {
  return { headers: { 'content-type': 'application/json' }, body: JSON.stringify(value) };
}
