import type { Effect, Invocation } from '../bash/effects.js';
import { resolvePath } from '../bash/scope.js';
import { forEachEffect, TOO_INTRICATE } from '../bash/walk.js';
import { ALLOWED, decided, harsher, oneLine } from '../decisions.js';
import { GUARD, OPEN } from '../light-presets.js';
import type { Circumstances, Decision, Policy } from '../policy.js';
import type { Match, Rule, RuleSet } from './rule.js';
import { strictConcerns } from './strict.js';

const NO_WRITING: Decision = { decision: 'deny', rule: 'write_files', reason: 'this key may not write files' };

export function ruledPolicy(set: RuleSet): Policy {
  const base = set.extends === 'open' ? OPEN : GUARD;
  const restricts = set.extends === 'strict' || set.default !== 'allow';
  const needsCertainty = restricts || set.rules.length > 0 || set.writeFiles === false;

  function decide(effect: Effect, where: Circumstances): Decision {
    if (effect.kind === 'command') return decideCommand(set, effect, where);
    if (effect.kind === 'write') return decideWrite(set, effect.path, where);
    if (effect.kind === 'fork-bomb') return ALLOWED;
    return {
      decision: set.default === 'deny' ? 'deny' : 'ask',
      rule: effect.rule,
      reason: effect.reason,
      uncertain: true,
    };
  }

  const prepare: Policy['prepare'] = async (command, where) => {
    const byBase = await base.prepare(command, where);
    if (!needsCertainty) return byBase;
    return () => {
      let result = decided(byBase);
      if (result.decision === 'deny') return result;
      forEachEffect(command, where, { guess: false }, (effect) => {
        if (result.decision !== 'deny') result = harsher(result, decide(effect, where));
      });
      return result;
    };
  };

  return {
    name: set.name,
    rawInput: set.rawInput ?? !(restricts || set.rules.some(({ decision }) => decision.decision !== 'allow')),
    judge: (command, where) => prepare(command, where).then(decided),
    prepare,
    unparsed: needsCertainty ? decide(TOO_INTRICATE, {}) : ALLOWED,
    judgeWrite: (path, where) => harsher(base.judgeWrite(path, where), decideWrite(set, resolvePath(path, '/'), where)),
  };
}

export const STRICT = ruledPolicy({ name: 'strict', extends: 'strict', default: 'allow', rules: [] });

function decideCommand(set: RuleSet, invocation: Invocation, where: Circumstances): Decision {
  const concerns = set.extends === 'strict' ? strictConcerns(invocation) : [];
  const usual = () => (invocation.incidental ? ALLOWED : byDefault(set, `this use of ${oneLine(invocation.name)}`));
  const otherwise = (concerns.length > 0 ? concerns : [usual()])
    .map((each) => unlessAllowed(each, where))
    .reduce(harsher);
  return firstMatch(set.rules, (rule) => rule.matchCommand?.(invocation), otherwise, where);
}

function decideWrite(set: RuleSet, path: string, where: Circumstances): Decision {
  const bySetting = set.writeFiles ? ALLOWED : NO_WRITING;
  const otherwise = set.writeFiles === undefined ? byDefault(set, 'writing this file') : bySetting;
  return firstMatch(set.rules, (rule) => rule.matchWrite?.(path, where.home), unlessAllowed(otherwise, where), where);
}

/** A rule that may match, and would refuse, makes the result at least a question. */
function firstMatch(
  rules: Rule[],
  match: (rule: Rule) => Match | undefined,
  otherwise: Decision,
  where: Circumstances,
): Decision {
  let doubt: Decision | undefined;
  let found = otherwise;
  for (const rule of rules) {
    const decision = unlessAllowed(rule.decision, where);
    const result = match(rule);
    if (result === 'yes') {
      found = decision;
      break;
    }
    if (result === 'maybe' && decision.decision !== 'allow') {
      doubt ??= {
        ...decision,
        decision: 'ask',
        reason: `a word known only at run time may match: ${decision.reason}`,
        ...(decision.decision === 'deny' && { uncertain: true }),
      };
    }
  }
  return doubt && found.decision === 'allow' ? doubt : found;
}

function unlessAllowed(decision: Decision, { allowed }: Circumstances): Decision {
  return decision.decision === 'ask' && allowed?.includes(decision.rule) ? ALLOWED : decision;
}

function byDefault(set: RuleSet, what: string): Decision {
  return set.default === 'allow'
    ? ALLOWED
    : { decision: set.default, rule: 'default', reason: `no rule allows ${what}` };
}
