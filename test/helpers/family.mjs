// A job that starts processes of every kind, and a view of them that shares nothing with the product's.
import { readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { allPids, isRunning } from './proc.mjs';
import { until } from './processes.mjs';

const JOB = `const { execSync, spawn } = require('child_process');
  const start = (command, args, options) => spawn(command, args, { cwd: 'marked', stdio: 'ignore', ...options }).unref();
  const inShell = (script) => execSync('(' + script + ') >/dev/null 2>&1 &', { cwd: 'marked', stdio: 'ignore' });
  exports.leave = () => {
    start('/bin/sleep', ['101'], { env: {} });
    inShell('exec /bin/sleep 102');
    inShell('trap "" TERM; exec /bin/sleep 103');
    start('/bin/bash', ['-c', 'set -m; /bin/sleep 104 &']);
    start('/bin/sleep', ['105'], { detached: true });
    inShell('exec /usr/bin/setsid /bin/sleep 106');
  };
  exports.stay = () => { exports.leave(); for (const end = Date.now() + 6e4; Date.now() < end; ) execSync('/bin/sleep 1', { stdio: 'ignore' }); };
  exports.breed = () => {
    inShell('i=0; while [ $((i += 1)) -lt 1000 ]; do (/bin/sleep 100 &); done');
    for (let count = 0; count < 1000; count++) start('/bin/sleep', ['100']);
  };
  if (require.main === module) exports[process.argv[2]]();`;

export const FAMILY_FILES = { 'job.js': JOB, 'marked/.keep': '' };
export const ALL = [101, 102, 103, 104, 105, 106];
export const DETACHED = [105, 106];

/** The job's processes are those that work in its folder `marked`. What is left of them ends with the test. */
export function watchFamily(cwd) {
  const describe = (pid) => {
    try {
      if (readlinkSync(`/proc/${pid}/cwd`) !== join(cwd, 'marked') || !isRunning(pid)) return [];
      return { pid, seconds: Number(readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')[1]) };
    } catch {
      return [];
    }
  };
  const list = () => allPids().flatMap(describe);
  /** Each sleep is named by its seconds. */
  const names = () =>
    list()
      .map(({ seconds }) => seconds)
      .sort();
  onTestFinished(() => {
    for (const { pid } of list()) process.kill(pid, 'SIGKILL');
  });
  return { names, is: (expected) => until(() => names().join() === expected.join()) };
}
