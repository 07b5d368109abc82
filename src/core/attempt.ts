/** For a call whose failure is an answer: a process has ended, a file is gone, or a shortcut is not to be had. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
