import { readFileSync } from 'node:fs';
import { Agent, get } from 'node:http';

const agent = new Agent({ keepAlive: true });

/** A GET over a kept connection. Node's `fetch` would take more of the processor than the servers do. */
export function request(url) {
  return new Promise((resolve, reject) => {
    get(url, { agent }, (response) => {
      let body = '';
      response.setEncoding('utf8').on('data', (text) => {
        body += text;
      });
      response.on('end', () => (response.statusCode === 200 ? resolve(body) : reject(new Error(body))));
    }).on('error', reject);
  });
}

export function closeConnections() {
  agent.destroy();
}

export async function timed(task) {
  const began = performance.now();
  await task();
  return performance.now() - began;
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

export const median = (values) => percentile(values, 0.5);

/** Runs the tasks in turn, round after round, so that a change in the machine's load touches all alike. */
export async function alternate(rounds, tasks) {
  const results = tasks.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, task] of tasks.entries()) results[index].push(await task(round));
  }
  return results.map(median);
}

/** `VmRSS` is the resident memory now, and `VmHWM` the most that it has been. */
export function megabytes(pid, name) {
  return (Number(new RegExp(`${name}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
}
