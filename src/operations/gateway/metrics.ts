import { z } from 'zod';
import type { Context } from '../operation.js';
import { defineQuery, noTarget } from '../operation.js';

const USES = ['sessions', 'tracker', 'terminals', 'shells', 'requestCounts'] as const;
const STATUSES = ['done', 'timeout', 'cancelled', 'output_limit', 'lost'] as const;

/** Samples by their labels, in Prometheus's notation. */
type Metric = [name: string, type: 'counter' | 'gauge', help: string, samples: [labels: string, value: number][]];

export const metrics = defineQuery({
  name: 'metrics',
  summary: 'Gives counters for Prometheus.',
  uses: USES,
  right: 'read-gateway',
  parameters: z.object({}),
  target: noTarget,

  async reply(_input, context) {
    const all = collect(context);
    return {
      json: () =>
        Object.fromEntries(
          all.flatMap(([name, , , samples]) => samples.map(([labels, value]) => [name + labels, value])),
        ),
      text: () =>
        all.flatMap(([name, type, help, samples]) => [
          `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`,
          ...samples.map(([labels, value]) => `${name}${labels} ${value}\n`),
        ]),
    };
  },
});

function collect({ tracker, shells, terminals, sessions, requestCounts }: Context<(typeof USES)[number]>): Metric[] {
  const { user, system } = process.cpuUsage();
  const ended = STATUSES.map((status): [string, number] => [`{status="${status}"}`, tracker.endings.get(status) ?? 0]);
  return [
    ['shellgate_requests_total', 'counter', 'Requests, by operation and by ok or the error code.', [...requestCounts]],
    ['shellgate_commands_total', 'counter', 'Commands that have ended, by status.', ended],
    ['shellgate_commands_running', 'gauge', 'Commands that are running.', [['', tracker.runningCount]]],
    ['shellgate_shells_idle', 'gauge', 'Shells that wait for a command.', [['', shells.idleCount]]],
    ['shellgate_terminals', 'gauge', 'Terminals that are open.', [['', terminals.count]]],
    ['shellgate_sessions', 'gauge', 'Sessions on disk.', [['', sessions.names().length]]],
    ['process_resident_memory_bytes', 'gauge', 'Resident memory of the gateway.', [['', process.memoryUsage.rss()]]],
    ['process_cpu_seconds_total', 'counter', 'Processor time of the gateway.', [['', (user + system) / 1e6]]],
    ['process_start_time_seconds', 'gauge', 'When the gateway started.', [['', performance.timeOrigin / 1000]]],
  ];
}
