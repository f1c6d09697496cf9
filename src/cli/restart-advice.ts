import { shellWord } from '../base/shell-words.js';
import { isRunning, readShare } from '../server/tunnel/share-files.js';
import type { OwnGateway } from './owner.js';

/** How to make the running gateway read its settings again, which depends on who started it. */
export async function restartAdvice({ data, cwd }: OwnGateway): Promise<string> {
  const share = readShare(data);
  if (!share?.started || !(await isRunning(share.started)))
    return `Restart it: \`sudo systemctl restart shellgate\` for the service, or else end it and run: cd ${shellWord(cwd)} && shellgate serve`;
  return (await isRunning(share.owner))
    ? '`shellgate share` restarts it within seconds, or prints why it does not.'
    : `To restart it, run \`shellgate share ${shellWord(share.directory)}\` again.`;
}
