import { GatewayError, quoted } from '../base/errors.js';
import type { HostFiles } from '../hosts/host-files.js';
import { type Call, inPerson } from '../operations/operation.js';
import { type Decision, type Policy, PolicyError } from '../policy/policy.js';

export async function policyOf({ caller, services }: Pick<Call, 'caller' | 'services'>): Promise<Policy> {
  try {
    return await services.policies.get(caller.key?.policy ?? services.settings.POLICY);
  } catch (error) {
    if (!(error instanceof PolicyError)) throw error;
    services.logger.error(error.message);
    // Where the file is, and what it says, is the owner's business.
    const detail = caller.key?.sandbox ? "The gateway's log has the line." : error.message;
    throw new GatewayError(
      'invalid_policy',
      "This key's policy cannot be read, so nothing was done",
      `The machine's owner must mend it. ${detail}`,
    );
  }
}

export async function requireRawInput(call: Call): Promise<void> {
  if (inPerson(call) || (await policyOf(call)).rawInput) return;
  const reason = 'this key may not type raw input, which cannot be judged';
  throw denied(
    call,
    { rule: 'raw_input', reason },
    'Enter whole commands into a shell with /terminal/run, and stop one with /cancel.',
  );
}

/** By both names, since a link leads elsewhere. */
export async function requireWrite(call: Call, files: HostFiles, path: string): Promise<void> {
  const check = await writeCheck(call, files);
  check(path);
  check(await files.realPath(path));
}

/** Gives a function that throws for a path that may not be written. Nobody is asked, so `ask` refuses it too. */
export async function writeCheck(call: Call, { home }: HostFiles): Promise<(path: string) => void> {
  const policy = await policyOf(call);
  return (path) => {
    const decision = policy.judgeWrite(path, { home });
    if (decision.decision !== 'allow') throw denied(call, decision);
  };
}

export function denied(
  { trail }: Call,
  { rule, reason }: Pick<Decision, 'rule' | 'reason'>,
  advice = "Do not try to get round the rule: ask the machine's owner. /policy/check judges a command without running it.",
): GatewayError {
  trail.details.rule = rule;
  return new GatewayError(
    'policy_denied',
    `Denied by the policy's rule ${quoted(rule)}: ${reason}`,
    `Nothing was done. ${advice}`,
  );
}
