import type { Operation } from '../operation.js';

export const NOTICE_OPERATIONS: readonly Operation[] = [];
