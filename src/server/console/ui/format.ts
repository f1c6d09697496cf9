/** In place of a time, for an allowance without an end. */
export const FOR_GOOD = Number.MAX_SAFE_INTEGER;

export function duration(ms: number): string {
  if (ms < 1000) return `${ms < 10 ? ms.toFixed(1) : Math.round(ms)} ms`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 60) return `${seconds < 10 ? (ms / 1000).toFixed(1) : seconds} s`;
  const minutes = Math.floor(seconds / 60);
  const text = minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return text.replace(/ 0 \w+$/, '');
}

export function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['bytes', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export function fileCount(count: number): string {
  return `${count.toLocaleString('en')} ${count === 1 ? 'file' : 'files'}`;
}

/** With the date, unless that is today. */
export function time(at: string | number): string {
  const date = new Date(at);
  const today = date.toDateString() === new Date().toDateString();
  return today ? date.toLocaleTimeString() : date.toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' });
}

/** What to paste into a chat, so that its model starts to work here. */
export function modelPrompt(url: string, key: string, session: string): string {
  const manual = `${url}/v2/context?${new URLSearchParams({ session, hash: key })}`;
  return `You have a shell on my machine. Fetch ${manual} and follow that manual. Your key is ${key}, and your session is ${session}. If you have MCP tools instead, the server is ${url}/v2/mcp, with the key as a bearer token.`;
}
