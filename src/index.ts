export type { Settings } from './config/settings.js';
export { StartupError } from './errors.js';
export { createGateway, type Gateway, type GatewayOptions } from './gateway.js';
