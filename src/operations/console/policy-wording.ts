// The page's bundle imports this, so this file imports nothing.

/** Whether the owner will ever be asked to approve a command. `policy` is a preset's name or a file's path. */
export function whenPolicyAsks(policy: string): string {
  if (policy === 'strict') return 'strict asks you before risky commands, such as sudo or rm -r. guard never asks.';
  if (policy !== 'guard' && policy !== 'open') return `${policy} asks you only where one of its rules says ask.`;
  const denies = policy === 'guard' ? 'denies only catastrophes' : 'denies nothing';
  return `${policy} never asks you to approve a command, and ${denies}. strict asks before risky ones.`;
}
