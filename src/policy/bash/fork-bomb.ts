import { forEachChild, type Function as ShellFunction, type SyntaxNode } from 'unbash';

/**
 * A function that always calls itself at least twice, without waiting for one of the calls. Ordinary recursion has a
 * condition or a way out.
 */
export function isForkBomb({ name, body }: ShellFunction): boolean {
  let calls = 0;
  let concurrent = false;
  let mayLeave = false;

  function visit(node: SyntaxNode, certain: boolean, detached: boolean, repeats: number): void {
    const within = (child: SyntaxNode) => visit(child, certain, detached, repeats);
    if (mayLeave) return;
    switch (node.type) {
      case 'Command':
        if (/^(?:return|exit|break)$/.test(node.name?.value ?? '')) mayLeave = true;
        if (!certain || node.name?.value !== name.value) return;
        calls += repeats;
        concurrent ||= detached;
        return;
      case 'Statement':
        visit(node.command, certain, detached || node.background === true, repeats);
        return;
      case 'Pipeline':
        for (const command of node.commands) visit(command, certain, detached || node.commands.length > 1, repeats);
        return;
      case 'AndOr':
        for (const [index, command] of node.commands.entries())
          visit(command, certain && index === 0, detached, repeats);
        return;
      case 'While': {
        const test = node.clause.commands.at(-1)?.command;
        const endless =
          node.kind === 'while' && test?.type === 'Command' && /^(?::|true)$/.test(test.name?.value ?? '');
        visit(node.body, certain && endless, detached, 2);
        return;
      }
      case 'BraceGroup':
      case 'Subshell':
      case 'CompoundList':
      case 'Redirected':
        forEachChild(node, within);
        return;
      case 'Function':
        return;
      default:
        forEachChild(node, (child) => visit(child, false, detached, repeats));
    }
  }

  visit(body, true, false, 1);
  return calls >= 2 && concurrent;
}
