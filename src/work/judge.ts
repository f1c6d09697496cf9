import type { Logger } from 'pino';
import type { Caller } from '../access/authenticator.js';
import { keyName } from '../access/authenticator.js';
import type { GatewayHooks } from '../access/hooks.js';
import type { RequestAudit } from '../audit/request-audit.js';
import { GatewayError, quoted } from '../base/errors.js';
import { pace } from '../base/pace.js';
import { decodePaced } from '../base/strings.js';
import { judgeInTime } from '../policy/judge-in-time.js';
import { Policies } from '../policy/policies.js';
import type { Circumstances, Decision, Policy } from '../policy/policy.js';
import { PolicyError } from '../policy/policy.js';
import type { Allowance } from './approvals/allowances.js';
import { policyStamp } from './approvals/allowances.js';
import type { AskedRule } from './approvals/approvals.js';
import type { Effect, Job, JobOptions, Requester, RunEffect } from './job.js';
import { runsCommands } from './job.js';

const ALLOWED: Decision = { decision: 'allow', rule: '', reason: '' };
const TYPED = {
  reason: 'this key may not type raw input, which cannot be judged',
  advice: 'Enter whole commands into a shell with /terminal/run, and stop one with /cancel.',
};
const NOT_BASH = {
  reason: 'the policy reads only bash, and this key may not send input in another language',
  advice: "Use /shell, or bash in a terminal. For PowerShell or a REPL, the machine's owner must allow raw_input.",
};

/** Applies a caller's policy, and the embedder's `beforeCommand`. */
export class Judge {
  readonly #policies = new Policies();

  constructor(
    private readonly defaultPolicy: string,
    private readonly allowances: () => Allowance[],
    private readonly hooks: GatewayHooks,
    private readonly logger: Logger,
  ) {}

  async policyOf(caller: Caller): Promise<Policy> {
    try {
      return await this.#policies.get(this.#referenceOf(caller));
    } catch (error) {
      if (!(error instanceof PolicyError)) throw error;
      this.logger.error(error.message);
      // Where the file is, and what it says, is the owner's business.
      const detail = caller.key?.sandbox ? "The gateway's log has the line." : error.message;
      throw new GatewayError(
        'invalid_policy',
        "This key's policy cannot be read, so nothing was done",
        `The machine's owner must mend it. ${detail}`,
      );
    }
  }

  /** Runs nothing. */
  async command(caller: Caller, command: string, where: Circumstances): Promise<Decision> {
    const policy = await this.policyOf(caller);
    const reference = this.#referenceOf(caller);
    const first = await judgeInTime(policy, { reference, command, where });
    if (first.decision !== 'ask') return first;
    const own = this.allowances().filter(({ key_id }) => key_id === (caller.key?.id ?? null));
    const allowed = own.flatMap((each) => (each.policy === policyStamp(reference) ? each.rule : []));
    if (!allowed.includes(first.rule)) return first;
    // Only the first rule that asks is known so far. Another may ask about the rest of the command.
    const second = await judgeInTime(policy, { reference, command, where: { ...where, allowed } });
    if (second.decision !== 'allow') return second;
    return {
      decision: 'allow',
      rule: first.rule,
      reason: 'the owner has allowed this rule for a while',
      allowance: first.rule,
    };
  }

  /** Throws unless the caller may type into a terminal, where no policy can judge what is typed. */
  typing(requester: Requester): Promise<void> {
    return this.#needRawInput(requester, TYPED);
  }

  /** Throws if the job is refused. Gives the rule that makes it wait for the owner, if one does. */
  async job(job: Job, effect: Effect, options: JobOptions): Promise<AskedRule | undefined> {
    const { audit, approved } = options;
    if (runsCommands(effect))
      Object.assign(audit.details, {
        host: job.place?.host.name ?? undefined,
        hosts: job.hosts,
        command: job.shown.input ?? effect.command,
        env: job.shown.envNames,
      });
    const decision = await this.#decide(effect, job.place?.host.files.home, options);
    if (decision.decision === 'deny') throw denied(audit, decision);
    // An approved job is judged again only because the policy may have changed, or broken, since it asked.
    if (effect.kind !== 'run' || approved) return undefined;
    if (decision.allowance) audit.details.allowance = decision.allowance;
    if (this.hooks.beforeCommand) await this.#askEmbedder(job, effect, options, decision.decision);
    if (decision.decision !== 'ask') return undefined;
    return { ...decision, policy: decision.uncertain ? undefined : policyStamp(this.#referenceOf(options.caller)) };
  }

  async #needRawInput({ caller, audit, inPerson }: Requester, { reason, advice }: typeof TYPED): Promise<void> {
    if (inPerson || (await this.policyOf(caller)).rawInput) return;
    throw denied(audit, { rule: 'raw_input', reason }, advice);
  }

  #referenceOf({ key }: Caller): string {
    return key?.policy ?? this.defaultPolicy;
  }

  async #decide(effect: Effect, home: string | undefined, requester: Requester): Promise<Decision> {
    if (effect.kind === 'tell') return ALLOWED;
    if (effect.kind === 'run' && effect.language === 'other') await this.#needRawInput(requester, NOT_BASH);
    const { caller } = requester;
    if (effect.kind === 'run-on-hosts') return this.command(caller, effect.command, {});
    if (effect.kind === 'write') {
      const policy = await this.policyOf(caller);
      for (const [index, path] of effect.paths.entries()) {
        if (index > 1) await pace();
        const decision = policy.judgeWrite(path, { home });
        // Nobody is asked about a file, so `ask` refuses it too.
        if (decision.decision !== 'allow') return { ...decision, decision: 'deny' };
      }
      return ALLOWED;
    }
    const { command, cwd, stdin, language } = effect;
    if (language === 'none') return this.policyOf(caller).then(() => ALLOWED);
    const decision = await this.command(caller, command, {
      cwd,
      home,
      stdin: stdin && ((await decodePaced(stdin)) ?? stdin.toString()),
    });
    // What is typed for Python or PowerShell is no bash, but it may reach ssh, or name a program as bash would.
    return language === 'other' && !decision.rule.startsWith('guard:') ? ALLOWED : decision;
  }

  async #askEmbedder(
    { session, place }: Job,
    { command, cwd }: RunEffect,
    { caller, audit }: Requester,
    decision: 'allow' | 'ask',
  ): Promise<void> {
    const where = { session, key: keyName(caller), host: place?.host.name ?? null, command, cwd };
    let refusal: string | undefined;
    try {
      refusal = (await this.hooks.beforeCommand?.({ operation: audit.details.operation, ...where, decision }))?.refuse;
    } catch (err) {
      this.logger.error({ err }, 'beforeCommand failed, so the command was refused');
      refusal = 'its check failed';
    }
    if (refusal === undefined) return;
    const message = `The program that runs this gateway refused the command: ${refusal}`;
    throw new GatewayError('command_refused', message, "Nothing was run. Ask the machine's owner.");
  }
}

function denied(
  audit: RequestAudit,
  { rule, reason }: Pick<Decision, 'rule' | 'reason'>,
  advice = "Do not try to get round the rule: ask the machine's owner. /policy/check judges a command without running it.",
): GatewayError {
  audit.details.rule = rule;
  return new GatewayError(
    'policy_denied',
    `Denied by the policy's rule ${quoted(rule)}: ${reason}`,
    `Nothing was done. ${advice}`,
  );
}
