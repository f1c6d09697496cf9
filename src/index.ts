export type { ApprovalEvent, CommandEvent, GatewayHooks, InputEvent, TicketEvent, Verdict } from './access/hooks.js';
export type { OwnerDecision } from './approvals/owner-decision.js';
export type { Settings } from './config/settings.js';
export { StartupError } from './errors.js';
export { createGateway, type Gateway, type GatewayOptions } from './gateway.js';
