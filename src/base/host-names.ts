/** The name by which a request or a pattern means the gateway's own machine. */
export const LOCAL = 'local';

export const HOST_NAME_RULE = 'up to 64 letters, digits and ._-, with no . or - in front, and not "local"';

export function isHostName(name: string): boolean {
  return /^\w[\w.-]{0,63}$/.test(name) && name.toLowerCase() !== LOCAL;
}

export function aliasesIn(setting = ''): string[] {
  return setting.split(/[\s,]+/).filter(Boolean);
}
