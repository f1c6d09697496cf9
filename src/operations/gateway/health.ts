import { z } from 'zod';
import { defineQuery, noTarget } from '../operation.js';

export const health = defineQuery({
  name: 'health',
  summary: 'Says that the gateway is up.',
  uses: [],
  right: 'open',
  parameters: z.object({}),
  target: noTarget,
  reply: async () => ({ json: () => ({ status: 'ok' }), text: () => ['ok\n'] }),
});
