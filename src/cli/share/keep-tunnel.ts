import { StartupError } from '../../base/errors.js';
import type { Tunnel } from './choose-tunnel.js';
import { likelyFix } from './likely-fix.js';
import type { Relay } from './relay.js';
import type { TunnelProcess } from './tunnel-process.js';
import { pause, until } from './waiting.js';

// A program that prints no address in this time may be waiting for the owner, as Tailscale does until Funnel is enabled.
const QUIET_MS = 5000;
const PROGRESS_EVERY_MS = 15_000;
const READY_MS = 15_000;
const RETRY_MS = 300;
const MAX_BACKOFF_MS = 30_000;
// A restart may change the address, so a program gets this many checks in which to reconnect by itself.
const MAX_MISSES = 6;

export interface TunnelParts {
  tunnel: Tunnel;
  relay: Relay;
  signal: AbortSignal;
  start(): TunnelProcess;
  /** Gives the gateway the address. */
  publish(url: string): void;
  /** The address has been seen to answer. */
  announce(url: string): void;
}

/** Runs the tunnel until `signal` is aborted, and starts it again when it drops. Rejects if it never comes up. */
export async function keepTunnel(parts: TunnelParts): Promise<void> {
  const { tunnel, signal } = parts;
  let [wasUp, backoff] = [false, 1000];
  while (!signal.aborted) {
    const run = parts.start();
    let problem: string | undefined;
    try {
      problem = await bringUp(run, parts);
      if (!problem) {
        [wasUp, backoff] = [true, 1000];
        problem = await watch(run, parts);
      }
    } finally {
      await run.stop();
    }
    if (signal.aborted) return;
    const report = `The tunnel ${tunnel.name} ${problem}`;
    if (!wasUp) throw new StartupError(`${report} Nothing is shared.${run.takeOutput()}`);
    console.error(`${report} Starting it again in ${backoff / 1000} s.${run.takeOutput()}`);
    await pause(backoff, signal);
    backoff = Math.min(backoff * 2, MAX_BACKOFF_MS);
  }
}

/** Gives what went wrong, if anything did. */
async function bringUp(run: TunnelProcess, parts: TunnelParts): Promise<string | undefined> {
  const { tunnel, relay, signal } = parts;
  const deadline = performance.now() + tunnel.startSeconds * 1000;
  const left = () => (run.running && !signal.aborted ? deadline - performance.now() : 0);
  while (left() > 0 && !(await until(() => run.url || !run.running, Math.min(QUIET_MS, left()), signal))) {
    const said = run.takeOutput();
    if (said) console.error(`Waiting for ${tunnel.name}, which says:${said}`);
  }
  const { url } = run;
  if (!url) return run.running ? `gave no address in ${tunnel.startSeconds} s.` : 'ended.';
  parts.publish(url);
  // A resolver that is asked for a new name too early remembers that there is none.
  await until(() => run.ready || !run.running, Math.min(READY_MS, left()), signal);
  let problem: string | undefined = 'there was no time to ask';
  let reportAt = performance.now() + Math.min(QUIET_MS, left() / 3);
  while (problem && left() > 0) {
    problem = await relay.check(url, signal);
    if (!problem) break;
    if (performance.now() >= reportAt && left() > 0) {
      const seconds = Math.ceil(left() / 1000);
      console.error(`Waiting up to ${seconds} s more for ${url}: ${problem}. ${likelyFix(tunnel, problem)}`);
      reportAt = performance.now() + PROGRESS_EVERY_MS;
    }
    await pause(RETRY_MS, signal);
  }
  if (problem && !run.running) return 'ended.';
  if (problem) return `is running, but ${url} does not lead here: ${problem}. ${likelyFix(tunnel, problem)}`;
  run.takeOutput();
  parts.announce(url);
  return undefined;
}

/** Resolves with the reason when the tunnel is of no more use. */
async function watch(run: TunnelProcess, parts: TunnelParts): Promise<string> {
  const { tunnel, relay, signal } = parts;
  let [url, misses] = [run.url ?? '', 0];
  for (;;) {
    await until(() => !run.running || run.url !== url, tunnel.checkSeconds * 1000, signal);
    if (!run.running || signal.aborted) return 'ended.';
    if (run.url !== url) {
      const problem = await bringUp(run, parts);
      if (problem) return problem;
      url = run.url ?? '';
    }
    // It is not the tunnel's fault if the gateway is down.
    const problem = (await relay.reachesGateway()) && (await relay.check(url, signal));
    misses = problem ? misses + 1 : 0;
    if (misses >= MAX_MISSES) return `is running, but ${url} no longer leads here: ${problem}.`;
  }
}
