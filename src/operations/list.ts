import { loadOperations } from './catalogue.js';
import type { Operation } from './operation.js';

/** Every operation, loaded. Only what is itself loaded on first use, as MCP and OpenAPI are, imports this. */
export const OPERATIONS: readonly Operation[] = await loadOperations();
