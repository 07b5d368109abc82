// Ends what a process of ours has started.

import { attempt } from '../core/attempt';
import { childrenOf } from './proc';

type Kill = (pid: number, signal: number) => boolean;

const SIGKILL = 9;
/** For a process that has a way to signal some of other users. */
export let killOfLastResort: Kill | undefined;

export function setKillOfLastResort(kill: Kill | undefined): void {
  killOfLastResort = kill;
}

/** False if it has ended or become another user, if the group is empty, or if the system has no groups. */
export function killOutright(pid: number): boolean {
  return attempt(() => process.kill(pid, 'SIGKILL')) ?? killOfLastResort?.(pid, SIGKILL) ?? false;
}

/** Kills the group that a process leads or has led. */
export function killGroup(pid: number): void {
  killOutright(-pid);
}

/** Also those that have left the group. Only Linux lists them, and only while their parent lives. */
export function killDescendants(pid: number): void {
  if (process.platform !== 'linux') return;
  for (const child of childrenOf(pid)) {
    killDescendants(child);
    killGroup(child);
    killOutright(child);
  }
}
