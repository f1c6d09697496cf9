import { readdirSync, readFileSync } from 'node:fs';
import { Agent, request as send } from 'node:http';

const agent = new Agent({ keepAlive: true });

/** A GET, or with `post` a POST, over a kept connection. Node's `fetch` would take more of the processor than the servers do. */
export function request(url, post) {
  return new Promise((resolve, reject) => {
    send(url, { agent, method: post ? 'POST' : 'GET', headers: post?.headers }, (response) => {
      let body = '';
      response.setEncoding('utf8').on('data', (text) => {
        body += text;
      });
      response.on('end', () => (response.statusCode === 200 ? resolve(body) : reject(new Error(body))));
    })
      .on('error', reject)
      .end(post?.body);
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

/** The processor time that a process has had so far, in all its threads and without its children. */
export function processorMs(pid) {
  const nanoseconds = (thread) => Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanoseconds(thread), 0) / 1e6;
}
