import type { Redirection } from 'unbash';
import { expandHereDoc, expandValue, expandWord } from './expand.js';
import { resolvePath, type Scope } from './scope.js';
import { UNKNOWN } from './word.js';

const NO_FILE = /^\/dev\/(?:null|zero|full|tty|stdout|stderr|fd\/(?:\d+|\uffff))$/;

/** The files that a redirection opens for writing. */
export function writtenBy(redirection: Redirection, scope: Scope): string[] {
  if (redirection.type !== 'Redirect' || !redirection.target || !redirection.operator.includes('>')) return [];
  return expandWord(redirection.target, scope)
    .filter(({ text }) => redirection.operator !== '>&' || !/^(?:\d+-?|-)$/.test(text))
    .map(({ text, glob }) => resolvePath(glob ? text + UNKNOWN : text, scope.cwd))
    .filter((path) => !NO_FILE.test(path));
}

/** What a command reads once its redirections are in place. */
export function inputAfter(redirections: readonly Redirection[], scope: Scope): string | undefined {
  const last = redirections.findLast(({ operator, descriptor }) =>
    descriptor ? descriptor.type === 'FileDescriptor' && descriptor.value === 0 : operator.startsWith('<'),
  );
  if (!last) return scope.stdin;
  if (last.type === 'HereDoc') return expandHereDoc(last, scope);
  if (last.type === 'HereString' && last.target) return `${expandValue(last.target, scope)}\n`;
  return last.target?.value === '/dev/null' ? '' : UNKNOWN;
}
