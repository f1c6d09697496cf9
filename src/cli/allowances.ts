import { KeyRing } from '../access/key-ring.js';
import { quoted, StartupError } from '../base/errors.js';
import { visible } from '../output/invisible.js';
import { endAllowance, listAllowances, NEVER } from '../work/approvals/allowances.js';
import { ownGateway, postToAudit, printTable } from './owner.js';

export async function list(): Promise<void> {
  const { data } = await ownGateway();
  const rows = listAllowances(data.allowances, new KeyRing(data.keys)).map(({ id, key, rule, reason, expires_at }) => [
    id,
    key,
    expires_at === NEVER ? 'for good' : new Date(expires_at).toISOString().replace(/\.\d+/, ''),
    visible(`${rule} (${reason})`),
  ]);
  if (rows.length === 0)
    return console.log('No rule is allowed. `shellgate approve SESSION TICKET --for 1h` allows one.');
  printTable([['ID', 'KEY', 'UNTIL', 'RULE'], ...rows]);
  console.log('\n`shellgate allowance end ID` ends one.');
}

export async function end(id: string): Promise<void> {
  const { data } = await ownGateway();
  const ended = endAllowance(data.allowances, new KeyRing(data.keys), id);
  if (!ended) throw new StartupError(`There is no allowance ${quoted(id)}. \`shellgate allowance list\` shows them.`);
  postToAudit(data, 'allowance_end', { name: ended.key, rule: ended.rule });
  console.log(`Ended. The rule ${visible(ended.rule)} asks again for the key ${ended.key}.`);
}
