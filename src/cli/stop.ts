import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { checkPlatform } from '../client/start-options';
import { childrenOf, isRunning, procField } from '../linux/proc';
import { askToRetire, type Listed, listZygotes, removeIfDead } from '../run/registry';
import { escapeControl } from '../runtime/logcat';

const USAGE = `Usage: zygote stop [--all]

Ends this project's background zygotes, or with --all every project's. Commands that are running finish first.`;

/** A zygote that is stopped or stuck is killed after this long. */
const RETIRE_WAIT_MS = 5000;
const POLL_MS = 5;

const hasJobs = (pid: number): boolean =>
  childrenOf(pid).some((child) => isRunning(child) && procField(child, 'status', 'Name') !== 'usap64');

async function stop({ folder, record }: Listed): Promise<void> {
  const pid = askToRetire(folder);
  if (pid !== undefined) {
    const deadline = performance.now() + RETIRE_WAIT_MS;
    while (folder.isLive && folder.readRecord()?.pid === pid && performance.now() < deadline) await sleep(POLL_MS);
    if (folder.isLive && folder.readRecord()?.pid === pid) process.kill(pid, 'SIGKILL');
    while (isRunning(pid) && !hasJobs(pid)) await sleep(POLL_MS);
    const when = isRunning(pid) ? 'ends once its commands have' : 'has ended';
    console.log(escapeControl(`The zygote of ${record.command} (pid ${pid}) ${when}.`));
  }
  removeIfDead(folder);
}

export async function main(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: { all: { type: 'boolean' }, help: { type: 'boolean', short: 'h' } } });
  if (values.help) return console.log(USAGE);
  checkPlatform();
  const zygotes = listZygotes(values.all);
  if (!zygotes.some(({ folder }) => folder.isLive)) console.log('No zygote is running.');
  await Promise.all(zygotes.map(stop));
}
