import { parseOptions } from './options.js';
import { inFolder, type Scope, variableIn, withoutGuesses, withVariable } from './scope.js';
import { UNKNOWN, type Word } from './word.js';

// `set -- "$@" "$@"` doubles them each time.
const MAX_PARAMETERS = 64;

/** The shell after a command that moves it or changes its variables. */
export function afterBuiltin(name: string, args: Word[], scope: Scope): Scope {
  switch (name) {
    case 'cd':
    case 'pushd': {
      const [folder] = parseOptions(args, '').operands;
      if (!folder) return inFolder(scope, name === 'cd' ? variableIn(scope, 'HOME') : UNKNOWN);
      return inFolder(scope, folder.glob || /^(?:-|\+\d+)$/.test(folder.text) ? UNKNOWN : folder.text);
    }
    case 'popd':
      return inFolder(scope, UNKNOWN);
    // A file may set any variable, and what follows a test may be there for other values.
    case 'source':
    case '.':
    case 'test':
    case '[':
      return withoutGuesses(scope);
    case 'set': {
      const { operands } = parseOptions(args, '-o');
      const replaces = operands.length > 0 || args.at(-1)?.text === '--';
      return replaces ? withParameters(scope, operands) : scope;
    }
    case 'shift':
      return withParameters(scope, args.length === 0 ? scope.parameters?.slice(1) : undefined);
    case 'printf':
      return args[0]?.text === '-v' ? withVariable(scope, args[1]?.text ?? '', UNKNOWN) : scope;
    case 'read':
    case 'unset':
    case 'getopts':
    case 'mapfile':
    case 'readarray':
      return args.reduce((next, { text }) => withVariable(next, text, UNKNOWN), scope);
    default:
      return scope;
  }
}

export function withParameters(scope: Scope, words: Word[] | undefined): Scope {
  const keeps = words && words.length <= MAX_PARAMETERS && words.every(({ text }) => text.length <= 4096);
  return { ...scope, parameters: keeps ? words : undefined };
}
