import { z } from 'zod';
import { defineQuery } from '../operation.js';

export const health = defineQuery({
  name: 'health',
  summary: 'Says that the gateway is up.',
  right: 'open',
  parameters: z.object({}),
  reply: async () => ({ json: () => ({ status: 'ok' }), text: () => ['ok\n'] }),
});
