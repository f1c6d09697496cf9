export { StartupError } from './base/errors.js';
export type { ApprovalEvent, CommandEvent, GatewayHooks, InputEvent, TicketEvent, Verdict } from './base/hooks.js';
export type { Settings } from './base/settings.js';
export { createGateway, type Gateway, type GatewayOptions } from './server/gateway.js';
export type { OwnerDecision } from './work/approvals/owner-decision.js';
