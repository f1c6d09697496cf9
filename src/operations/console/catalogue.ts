import type { Operation } from '../operation.js';
import { allowanceEnd, allowances, approvals, decide } from './approvals.js';
import { consent, consentRequest } from './consent.js';
import { keyAdd, keyRevoke, keys } from './keys.js';
import { message } from './message.js';
import { NOTICE_OPERATIONS } from './notices.js';
import { overview, whoami } from './overview.js';
import { terminalControl, terminalType, terminalWatch } from './terminal.js';
import { ticketOutput, timeline } from './timeline.js';

/** What only the console can ask for. They take the same path as every operation, but have no route and are no tools. */
export const CONSOLE_OPERATIONS: readonly Operation[] = [
  whoami,
  overview,
  timeline,
  ticketOutput,
  message,
  terminalWatch,
  terminalType,
  terminalControl,
  approvals,
  decide,
  allowances,
  allowanceEnd,
  keys,
  keyAdd,
  keyRevoke,
  consentRequest,
  consent,
  ...NOTICE_OPERATIONS,
];
