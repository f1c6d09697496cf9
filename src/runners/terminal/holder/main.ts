// The process that holds terminals, so that they outlive the gateway. docs/architecture.md describes it.
//
// Usage: node main.js FOLDER
// It prints the name of its socket in FOLDER, and stays at least until its stdin has ended. All that a running terminal
// needs is loaded here and now, since an upgrade may replace the files at any time.
import { setFlagsFromString } from 'node:v8';
import { BOOT_ID } from '../../../base/process-table.js';
import { Holder } from './holder.js';

// Without /proc, processes are found by running `ps`.
if (!BOOT_ID) await import('execa');
// Left alone, V8 keeps far more empty heap than idle terminals use.
setFlagsFromString('--heap-growing-percent=30');
setFlagsFromString('--no-parallel-scavenge');

const holder = new Holder(process.argv[2] as string, () => process.exit(0));
await holder.listen();

// A fault in dealing with one terminal must not end all the others.
process.on('uncaughtException', (error) => holder.logError(error));
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => void holder.shutDown());
for (const stream of [process.stdin, process.stdout, process.stderr]) stream.on('error', () => {});
process.stdin.on('close', holder.stay()).resume();
process.stdout.write(`${holder.name}\n`);
