// Ends what a process of ours has started.
import { childrenOf } from './proc';

/** Kills the group that a process leads or has led. */
export function killGroup(pid: number): void {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // The group is empty, or the system has no groups.
  }
}

/** Also those that have left the group. Only Linux lists them, and only while their parent lives. */
export function killDescendants(pid: number): void {
  if (process.platform !== 'linux') return;
  for (const child of childrenOf(pid)) {
    killDescendants(child);
    killGroup(child);
    try {
      process.kill(child, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  }
}
