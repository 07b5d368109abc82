import { parseArgs } from 'node:util';
import { checkPlatform } from '../client/start-options';
import { childrenOf, procField, totalPss } from '../linux/proc';
import { findCrash } from '../run/notices';
import { isTurnedOff } from '../run/plan';
import { type Listed, listZygotes } from '../run/registry';
import { escapeControl } from '../runtime/logcat';

const USAGE = `Usage: zygote status [--all] [--json]

Shows the background zygotes that "zygote run" has started for this project, or with --all for every project.`;

function examine({ folder, record }: Listed) {
  const { command, script, project, node, holds } = record;
  const pid = folder.isLive ? record.pid : undefined;
  const reason = folder.readReason() ?? (pid === undefined ? findCrash(folder) : undefined) ?? null;
  const children = pid === undefined ? [] : childrenOf(pid);
  const pool = children.filter((child) => procField(child, 'status', 'Name') === 'usap64');
  const state = pid === undefined ? (reason === null ? 'dead' : 'plain') : holds ? 'ready' : 'starting';
  return {
    ...{ command, script, project, node, state, reason, pid: pid ?? null },
    runs: folder.readRuns('served'),
    plainRuns: folder.readRuns('declined'),
    compiledFiles: holds?.files ?? 0,
    compiledCharacters: holds?.characters ?? 0,
    preloadedFiles: holds?.preloaded ?? 0,
    memoryBytes: pid === undefined ? 0 : totalPss([pid, ...pool]),
    pool: pool.length,
    running: children.length - pool.length,
    log: folder.logFile,
  };
}

const megabytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MB`;

function format(zygote: ReturnType<typeof examine>): string {
  const { state, reason, pid } = zygote;
  const isReady = state === 'ready';
  const compiled = `${zygote.compiledFiles} files compiled (${megabytes(zygote.compiledCharacters)})`;
  const plain = zygote.plainRuns > 0 ? `, and ${zygote.plainRuns} run as plain Node, because ${reason}` : '';
  const rows = {
    state: { plain: 'runs as plain Node', dead: 'gone; the next run starts another' }[state] ?? `${state}, pid ${pid}`,
    because: !isReady && reason,
    project: zygote.project,
    holds: isReady && `${compiled}, ${zygote.preloadedFiles} preloaded, on Node ${zygote.node}`,
    memory: isReady && `${megabytes(zygote.memoryBytes)} PSS, with the pool`,
    pool: isReady && `${zygote.pool} idle, ${zygote.running} running`,
    runs: isReady && `${zygote.runs} served${plain}`,
  };
  const lines = Object.entries(rows).flatMap(([label, text]) => (text ? [`  ${label.padEnd(9)}${text}`] : []));
  return escapeControl([`${zygote.command} (${zygote.script})`, ...lines].join('\n'));
}

export async function main(args: string[]): Promise<void> {
  const flag = { type: 'boolean' } as const;
  const { values } = parseArgs({ args, options: { all: flag, json: flag, help: { ...flag, short: 'h' } } });
  if (values.help) return console.log(USAGE);
  checkPlatform();
  const zygotes = listZygotes(values.all).map(examine);
  if (values.json) console.log(JSON.stringify(zygotes, null, 2));
  else console.log(zygotes.map(format).join('\n\n') || `No zygotes${values.all ? '' : ' for this project'}.`);
  if (isTurnedOff()) console.error('ZYGOTE_DISABLE is set, so every command runs as plain Node.');
}
