// The browser's code imports this file, so it imports nothing.

export interface SandboxWalls {
  directory: string;
  network: boolean;
  allow_net?: string[] | undefined;
  read?: string[] | undefined;
  protect?: boolean | undefined;
  memory?: number | undefined;
  processes?: number | undefined;
}

/** What it has beside its folder, for a list of keys. */
export function sandboxExtras({ network, allow_net, read, protect, memory, processes }: SandboxWalls): string[] {
  return [
    network && 'network',
    allow_net && `net ${allow_net.join(',')}`,
    protect && 'protected',
    read && `reads ${read.join(',')}`,
    memory && `memory ${memorySize(memory)}`,
    processes && `${processes} processes`,
  ].filter((extra) => typeof extra === 'string');
}

/** As `--memory` takes it. */
export function memorySize(bytes: number): string {
  return bytes % 2 ** 30 === 0 ? `${bytes / 2 ** 30}G` : `${Math.round(bytes / 2 ** 20)}M`;
}
