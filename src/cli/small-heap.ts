import { setFlagsFromString } from 'node:v8';

// Left alone, V8 keeps some 40 MB of empty heap for a program that holds 20. These flags are read as the heap grows,
// so they work from here if they are set before the libraries load. A program that embeds the gateway keeps its own.
setFlagsFromString('--semi-space-growth-factor=1');
setFlagsFromString('--optimize-for-size');
