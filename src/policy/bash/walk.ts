import { type Assignment, type Command, forEachChild, type ParsedScript, parse, type SyntaxNode } from 'unbash';
import { oneLine } from '../decisions.js';
import type { Circumstances } from '../policy.js';
import { Budget, nestsTooDeeply } from './budget.js';
import { afterBuiltin, withParameters } from './builtins.js';
import type { Effect, Launch } from './effects.js';
import { expandValue, expandWord } from './expand.js';
import { isForkBomb } from './fork-bomb.js';
import { isIncidental } from './incidental.js';
import { printedBy } from './printed.js';
import { inputAfter, writtenBy } from './redirections.js';
import { eitherOf, firstScope, inFolder, type Scope, variableIn, withoutGuesses, withVariable } from './scope.js';
import { baseName, isKnown, joinWords, plainWord, UNKNOWN, type Word } from './word.js';
import { WRAPPERS } from './wrappers.js';

/**
 * Reports all that a command line would do, at any depth, and never throws. With `guess`, variables, parameters and
 * functions are taken to be what the line itself last made them, which is likely but not certain.
 */
export function forEachEffect(
  command: string,
  where: Circumstances,
  { guess }: { guess: boolean },
  report: (effect: Effect) => void,
): void {
  const budget = new Budget(command.length + (where.stdin?.length ?? 0));
  try {
    new Walk(guess, budget, report).script(command, firstScope(where));
  } catch {
    report(TOO_INTRICATE);
  }
}

export const TOO_INTRICATE: Effect = {
  kind: 'unknown',
  rule: 'unparsed',
  reason: 'it is too deep or too large to analyse',
};
const UNKNOWN_COMMAND: Effect = {
  kind: 'unknown',
  rule: 'unknown-command',
  reason: 'it runs a command that cannot be known beforehand; write the command out',
};

/** Each method takes the shell as it is before a piece of syntax, and gives it as it is after. */
class Walk {
  readonly #functions = new Map<string, SyntaxNode>();
  /** Gives the output of the last simple command. */
  #printed = (): string => UNKNOWN;

  constructor(
    private readonly guess: boolean,
    private readonly budget: Budget,
    private readonly report: (effect: Effect) => void,
  ) {}

  script(text: string, scope: Scope): Scope {
    if (text.includes(UNKNOWN)) this.report(UNKNOWN_COMMAND);
    if (nestsTooDeeply(text)) {
      this.report(TOO_INTRICATE);
      return scope;
    }
    // Bash drops NUL bytes from a script.
    return this.#node(parse(text.replaceAll('\0', '')), scope);
  }

  #node(node: SyntaxNode, scope: Scope): Scope {
    switch (node.type) {
      case 'Script':
        return this.#statements(node, scope);
      case 'Command':
        return this.#command(node, scope);
      case 'Statement': {
        const after = this.#node(node.command, scope);
        return node.background ? scope : after;
      }
      case 'AndOr':
        return node.commands.reduce((before, command, index) => {
          const after = this.#node(command, before);
          return node.operators[index - 1] === '||' ? eitherOf(before, after) : after;
        }, scope);
      case 'Pipeline': {
        if (node.commands.length < 2) return this.#children(node, scope);
        let { stdin } = scope;
        for (const command of node.commands) {
          this.#node(command, { ...scope, stdin });
          stdin = command.type === 'Command' ? this.#printed() : UNKNOWN;
        }
        return scope;
      }
      case 'Redirected':
        for (const redirect of node.redirects) this.#node(redirect, scope);
        return {
          ...this.#node(node.command, { ...scope, stdin: inputAfter(node.redirects, scope) }),
          stdin: scope.stdin,
        };
      case 'Redirect':
        for (const path of writtenBy(node, scope)) this.report({ kind: 'write', path });
        return this.#children(node, scope);
      case 'Function':
        if (isForkBomb(node)) this.report({ kind: 'fork-bomb' });
        // Nothing is known of where it will be called.
        this.#node(node.body, { ...withoutGuesses(scope), cwd: UNKNOWN, stdin: UNKNOWN, parameters: undefined });
        if (this.guess) this.#functions.set(node.name.value, node.body);
        return scope;
      case 'If':
      case 'Elif': {
        const tested = this.#node(node.clause, scope);
        const branches = node.type === 'If' ? [node.then, ...node.elif, node.else] : [node.then];
        return branches.reduce((all, branch) => (branch ? eitherOf(all, this.#node(branch, tested)) : all), tested);
      }
      case 'For':
      case 'Select':
        return eitherOf(scope, this.#children(node, withVariable(scope, node.name.value, UNKNOWN)));
      case 'While':
      case 'ArithmeticFor':
      case 'CaseItem':
        return eitherOf(scope, this.#children(node, scope));
      case 'TestCommand':
        return withoutGuesses(this.#children(node, scope));
      case 'ParameterExpansion':
        this.budget.spend(node.text.length);
        this.#children(node, scope);
        return node.operation?.operator.endsWith('=') ? withVariable(scope, node.parameter, UNKNOWN) : scope;
      case 'Coproc':
      case 'ProcessSubstitution':
        this.budget.spend(node.end - node.pos);
        this.#children(node, { ...scope, stdin: UNKNOWN });
        return scope;
      case 'Subshell':
        this.#children(node, scope);
        return scope;
      case 'CommandExpansion':
      case 'ArithmeticCommandExpansion':
        // The parser reads a substitution again at each level of nesting.
        this.budget.spend(node.text.length);
        this.#children(node, scope);
        return scope;
      default:
        return this.#children(node, scope);
    }
  }

  #children(node: SyntaxNode, scope: Scope): Scope {
    let current = scope;
    forEachChild(node, (child) => {
      current = this.#node(child, current);
    });
    return current;
  }

  #statements({ commands, errors }: ParsedScript, scope: Scope): Scope {
    const [error] = errors ?? [];
    if (error)
      this.report({ kind: 'unknown', rule: 'unparsed', reason: `it cannot be parsed: ${oneLine(error.message)}` });
    // Bash stops at an error, and what the parser makes of the rest is too uncertain to guess from.
    const reached = error && this.guess ? commands.filter(({ pos }) => pos <= error.pos) : commands;
    return reached.reduce((before, statement) => this.#node(statement, before), scope);
  }

  #command(node: Command, before: Scope): Scope {
    const scope = this.#children(node, before);
    const argv = (node.name ? [node.name, ...node.args] : []).flatMap((word) => {
      const words =
        word.type === 'Word' ? expandWord(word, scope) : [plainWord(`${word.name}=${assigned(word, scope)}`)];
      for (const { text } of words) this.budget.spend(text.length + 1);
      return words;
    });
    const stdin = inputAfter(node.redirects, scope);
    if (stdin !== scope.stdin) this.budget.spend(stdin?.length ?? 0);
    // `HOME=/tmp/x sh -c 'rm -rf ~'` means another home.
    const rehomed =
      node.name && [...node.prefix, ...node.args].some((word) => 'text' in word && word.text.startsWith('HOME='));
    const inner = rehomed ? withVariable(scope, 'HOME', UNKNOWN) : scope;
    let after = this.#run(argv, stdin === inner.stdin ? inner : { ...inner, stdin }, true);
    if (rehomed) after = withVariable(after, 'HOME', variableIn(scope, 'HOME'));
    if (after.stdin !== scope.stdin && joinWords(argv) !== 'exec') after = { ...after, stdin: scope.stdin };

    for (const word of node.name ? node.args : node.prefix) {
      if (word.type !== 'Assignment') continue;
      const value = this.guess ? assigned(word, after) : UNKNOWN;
      this.budget.spend(value.length);
      after = withVariable(after, word.name, value);
    }
    this.#printed = () => (argv[0] ? printedBy(baseName(argv[0]), argv.slice(1), stdin) : UNKNOWN);
    return after;
  }

  #run(argv: Word[], scope: Scope, mayBeFunction: boolean): Scope {
    const [program] = argv;
    if (!program) return scope;
    const name = baseName(program);
    const args = argv.slice(1);
    if (program.glob || !isKnown(program)) this.report(UNKNOWN_COMMAND);
    // The folder may be unknown and the name plain, as in `"$dir"/rm`.
    if (name.includes(UNKNOWN)) return scope;

    const launches = WRAPPERS.get(name)?.(args, scope.stdin) ?? [];
    const incidental = isIncidental(program.text, launches.length > 0 || (name === 'exec' && args.length === 0));
    this.report({ kind: 'command', name, args, cwd: scope.cwd, incidental });
    const body = mayBeFunction ? this.#functions.get(program.text) : undefined;
    const called = body ? this.#call(program.text, body, args, scope) : afterBuiltin(program.text, args, scope);
    const after = launches.reduce((before, launch) => this.#launch(launch, before), called);
    return this.guess || !after.parameters ? after : withParameters(after, undefined);
  }

  #call(name: string, body: SyntaxNode, args: Word[], scope: Scope): Scope {
    // Calls are followed only while there is room, so that they cannot use up what the rest of the line needs.
    if (this.budget.isLow) return { ...scope, cwd: UNKNOWN };
    this.#functions.delete(name);
    const after = this.budget.deeper(body.end - body.pos, () => this.#node(body, withParameters(scope, args))) ?? scope;
    this.#functions.set(name, body);
    return { ...after, parameters: scope.parameters };
  }

  #launch(launch: Launch, scope: Scope): Scope {
    const placed = launch.cwd === undefined ? scope : inFolder(scope, launch.cwd);
    const inner = { ...placed, stdin: launch.stdin ?? scope.stdin };
    const size = 'argv' in launch ? launch.argv.reduce((sum, { text }) => sum + text.length, 0) : launch.script.length;
    const after = this.budget.deeper(size, () => {
      if ('argv' in launch) return this.#run(launch.argv, inner, false);
      if (launch.inPlace) return this.script(launch.script, inner);
      return this.script(
        launch.script,
        withParameters(withoutGuesses(inner), this.guess ? launch.parameters : undefined),
      );
    });
    if (!after) this.report(TOO_INTRICATE);
    return after && launch.inPlace ? after : scope;
  }
}

function assigned({ value, append, index }: Assignment, scope: Scope): string {
  return value.type === 'Word' && !append && !index ? expandValue(value, scope) : UNKNOWN;
}
