import type { Action, Decision } from './policy.js';

export const ALLOWED: Decision = Object.freeze({ decision: 'allow', rule: 'default', reason: 'no rule stops it' });

const SEVERITY: Record<Action, number> = { allow: 0, ask: 1, deny: 2 };

/** Of two that are as harsh, the first, unless only the second comes from a rule. */
export function harsher(first: Decision, second: Decision): Decision {
  return first === ALLOWED || SEVERITY[second.decision] > SEVERITY[first.decision] ? second : first;
}

/** Makes text from a command or a file fit to quote in a message. */
export function oneLine(text: string, max = 80): string {
  const start = text.slice(0, max).replace(/[\s\p{Cc}]+/gu, ' ');
  return text.length > max ? `${start}…` : start.trim();
}

export function decided(prepared: Decision | (() => Decision)): Decision {
  return typeof prepared === 'function' ? prepared() : prepared;
}
