// Every warm run pays for what this loads, so the rest is a bundle of its own.

import { isKnownPlatform } from '../linux/architecture';
import { type Command, findCommand } from '../run/command';
import { currentFolder } from '../run/folders';
import { printNotices } from '../run/notices';
import type * as PlainRun from '../run/plain-run';
import { isTurnedOff, listEnvironment, type Plan, planRun } from '../run/plan';
import { runWarm } from '../run/warm-run';
import { UsageError } from '../runtime/usage';

const USAGE = `Usage: zygote run <script or package bin> [arguments]

Stands in for "node script" or "npx bin". The first run is an ordinary one, and starts a background zygote
that holds the command's code, compiled. Later runs fork from it.

  ZYGOTE_DISABLE=1          run as plain Node
  ZYGOTE_IDLE_SECONDS=N     a zygote exits after this long without a run (default 900)`;

function tryPlanning(command: Command, env: readonly string[]): Plan | undefined {
  const cwd = currentFolder();
  if (isTurnedOff() || cwd === undefined || !isKnownPlatform()) return undefined;
  try {
    return planRun(command, cwd, env);
  } catch {
    // No koffi, no /proc or no folder of the user's own. `zygote status` meets the same fault, and names it.
    return undefined;
  }
}

export async function main(words: string[]): Promise<void> {
  if (words[0] === '--help' || words[0] === '-h') return console.log(USAGE);
  if (words[0] === '--') words.shift();
  if (words.length === 0) throw new UsageError(`run needs a command.\n\n${USAGE}`);
  const command = findCommand(words);
  const env = listEnvironment(command);
  const plan = tryPlanning(command, env);
  if (plan && plan.obstacle === undefined) {
    printNotices(plan);
    await new Promise<void>((declined) => runWarm(command, plan, env, declined));
  }
  await (require(`${__dirname}/plain-run.js`) as typeof PlainRun).runPlain(command, plan);
}
