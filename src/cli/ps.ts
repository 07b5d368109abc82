import { parseArgs } from 'node:util';
import { childrenOf, procField, titleOf, totalPss } from '../linux/proc';
import { escapeControl } from '../runtime/logcat';
import { openSystem, SYSTEM_OPTIONS } from './system-tool';

const USAGE = `Usage: zygote ps [--root DIR] [--json]

Shows the processes of a running system as a tree. PSS counts a shared page for each process by its part.`;

interface Listed {
  pid: number;
  ppid: number;
  uid: number;
  pssBytes: number;
  name: string;
  depth: number;
}

function listTree(pid: number, ppid: number, depth: number): Listed[] {
  const name = titleOf(pid);
  if (name === undefined) return [];
  const own = { pid, ppid, uid: Number(procField(pid, 'status', 'Uid')), pssBytes: totalPss([pid]), name, depth };
  return [own, ...childrenOf(pid).flatMap((child) => listTree(child, pid, depth + 1))];
}

const megabytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MB`;
const row = (cells: unknown[], name: string): string =>
  `${cells.map((cell) => String(cell).padStart(9)).join('')}  ${name}`;

export async function main(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: { ...SYSTEM_OPTIONS, json: { type: 'boolean' } } });
  if (values.help) return console.log(USAGE);
  const { initPid } = openSystem(values.root);
  const tree = listTree(initPid, Number(procField(initPid, 'status', 'PPid')), 0);
  if (values.json) return console.log(JSON.stringify(tree, null, 2));
  const rows = tree.map(({ pid, ppid, uid, pssBytes, name, depth }) =>
    row([pid, ppid, uid, megabytes(pssBytes)], '  '.repeat(depth) + escapeControl(name)),
  );
  const total = row(['', '', '', megabytes(tree.reduce((sum, { pssBytes }) => sum + pssBytes, 0))], 'in all');
  console.log([row(['PID', 'PPID', 'UID', 'PSS'], 'NAME'), ...rows, total].join('\n'));
}
