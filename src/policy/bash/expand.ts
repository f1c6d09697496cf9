import type { HereDoc, ParameterExpansionPart, Word as ParsedWord, WordPart } from 'unbash';
import { expandBraces } from './braces.js';
import { type Scope, variableIn } from './scope.js';
import { ANY_WORDS, plainWord, UNKNOWN, type Word } from './word.js';

// Words pass through a form in which every quoted character that matters has a backslash before it.
const quote = (text: string) => text.replace(/[\\{},*?[\]~ \t\n\uffff]/g, '\\$&');
const unquote = (text: string) => text.replace(/\\(.)/gs, '$1');
const withoutQuoted = (text: string) => text.replace(/\\./gs, '_');

// A longer text could name a long value so often that it would fill the memory, so its variables stay unknown.
const MAX_FILLED_CHARS = 16_384;
const NOTHING_KNOWN: Scope = { cwd: UNKNOWN, stdin: undefined, variables: new Map(), parameters: undefined };
const scopeFor = (text: string, scope: Scope) => (text.length > MAX_FILLED_CHARS ? NOTHING_KNOWN : scope);

/** The arguments that bash would make of a word, short of looking at files. */
export function expandWord(word: ParsedWord, scope: Scope): Word[] {
  if (!word.parts && !/[\\~\uffff]/.test(word.text)) return [plainWord(word.value)];
  if (word.parts?.length === 1 && word.parts[0]?.type === 'SingleQuoted') return [plainWord(word.value)];
  if (scope.parameters && /^"?\$(?:@|\{@\})"?$|^\$\*$/.test(word.text)) return scope.parameters;

  const text = escapedText(word, scope);
  const braces = word.parts?.some(({ type }) => type === 'BraceExpansion');
  const choices = braces ? expandBraces(text) : [text];
  if (!choices) return [{ ...ANY_WORDS, text: unquote(text.slice(0, text.indexOf('{'))) + UNKNOWN }];
  if (text === '' && /['"]/.test(word.text)) return [plainWord('')];
  return choices.flatMap((choice) => fields(withTilde(choice, scope))).map(toWord);
}

/** A word where bash neither splits nor expands braces: an assigned value or a here-string. */
export function expandValue(word: ParsedWord, scope: Scope): string {
  return unquote(withTilde(escapedText(word, scope), scope));
}

export function expandHereDoc({ body, delimiter, operator }: HereDoc, scope: Scope): string {
  const text = delimiter?.quoted
    ? body.text
    : (body.parts?.map((part) => quotedValue(part, scopeFor(body.text, scope))).join('') ??
      body.text.replace(/\\([\\$`])|\\\n/g, '$1'));
  return operator === '<<-' ? text.replace(/^\t+/gm, '') : text;
}

function escapedText({ parts, text }: Pick<ParsedWord, 'parts' | 'text'>, scope: Scope): string {
  if (!parts) return text.replace(/\\\n|(\\.)/gs, '$1');
  // A tilde before a quote is an ordinary character.
  const [first, second] = parts;
  const guard = first?.text === '~' && second?.type.endsWith('Quoted') ? '\\' : '';
  return guard + parts.map((part) => escapedPart(part, scopeFor(text, scope))).join('');
}

function escapedPart(part: WordPart, scope: Scope): string {
  switch (part.type) {
    case 'Literal':
      return escapedText(part, scope);
    case 'BraceExpansion':
      // Its parts leave out the outer braces.
      return part.parts ? `{${escapedText(part, scope)}}` : escapedText(part, scope);
    case 'Glob':
      return /[$`]/.test(part.text) ? `[${quote(UNKNOWN)}]` : part.text;
    case 'SingleQuoted':
      return quote(part.value);
    case 'AnsiCQuoted':
      return quote(part.value.split('\0', 1)[0] ?? '');
    case 'DoubleQuoted':
    case 'LocaleString': {
      const text = quote(part.parts.map((child) => quotedValue(child, scope)).join(''));
      const isList = part.parts.some((child) => child.type !== 'Literal' && /^\$(?:\{\w*\[?)?@/.test(child.text));
      return isList ? text + UNKNOWN : text;
    }
    case 'ProcessSubstitution':
      return `/dev/fd/${quote(UNKNOWN)}`;
    case 'ArithmeticExpansion':
      return quote(UNKNOWN);
    default:
      // A number is one word. Any other value is split and matched against files, but not expanded again.
      return /^\$[$?#!]$/.test(part.text) ? quote(UNKNOWN) : quotedValue(part, scope).replace(/[\\{},~]/g, '\\$&');
  }
}

function quotedValue(part: WordPart, scope: Scope): string {
  if (part.type === 'Literal') return part.value;
  if (part.type === 'SimpleExpansion') return variableIn(scope, part.text.slice(1));
  if (part.type === 'ParameterExpansion') return parameterValue(part, scope);
  return part.text === '$(pwd)' || part.text === '`pwd`' ? scope.cwd : UNKNOWN;
}

function parameterValue({ parameter, prefix, index, operation }: ParameterExpansionPart, scope: Scope): string {
  const value = prefix || index ? UNKNOWN : variableIn(scope, parameter);
  if (!operation) return value;
  if (operation.type === 'Default' && !operation.operator.endsWith('+')) return value || UNKNOWN;
  const trimsSlash = operation.type === 'Remove' && operation.operator === '%' && operation.operand.text === '/';
  return trimsSlash ? value.replace(/\/$/, '') : UNKNOWN;
}

function withTilde(text: string, scope: Scope): string {
  return text.replace(/^~([\w.+-]*)(?=\/|$)/, (_, user: string) => {
    if (user === '' || user === '+') return quote(variableIn(scope, user ? 'PWD' : 'HOME'));
    if (/^[\d+-]+$/.test(user)) return quote(UNKNOWN);
    return user === 'root' ? '/root' : `/home/${user}`;
  });
}

function fields(text: string): string[] {
  const found: string[] = [];
  let start = 0;
  for (let at = 0; at <= text.length; at++) {
    const char = text[at];
    if (char === '\\' && at + 1 < text.length) at++;
    else if (char === undefined || char === ' ' || char === '\t' || char === '\n') {
      if (at > start) found.push(text.slice(start, at));
      start = at + 1;
    }
  }
  return found;
}

function toWord(text: string): Word {
  const bare = withoutQuoted(text);
  const bracket = bare.indexOf('[');
  const glob = /[*?]/.test(bare) || (bracket !== -1 && bare.includes(']', bracket + 2));
  return { text: unquote(text), glob, splits: bare.includes(UNKNOWN) };
}
