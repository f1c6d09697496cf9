/** Puts `home` for a leading `~`, as a shell does. */
export function expandHome(path: string, home: string): string {
  return path.replace(/^~(?=\/|$)/, () => home);
}
