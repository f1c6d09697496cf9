export type { ApprovalEvent, CommandEvent, GatewayHooks, InputEvent, TicketEvent, Verdict } from './access/hooks.js';
export { StartupError } from './base/errors.js';
export type { Settings } from './base/settings.js';
export { createGateway, type Gateway, type GatewayOptions } from './server/gateway.js';
export type { OwnerDecision } from './work/approvals/owner-decision.js';
