import { GatewayError, quoted } from '../../errors.js';
import { optional, text } from '../parameters.js';

/** Ignoring a host's name would run on this machine what was meant for another. */
export const host = optional(
  text.transform((name): undefined => {
    throw new GatewayError(
      'unknown_host',
      `Host ${quoted(name)} is not known`,
      'This gateway runs commands on its own machine only. Leave out host and hosts to run here.',
    );
  }),
  "Refused: commands run on the gateway's own machine.",
);
