/** For a call whose failure is an answer: a process has ended, a file is gone, or a getter of a program's throws. */
export function orElse<T>(action: () => T, fallback: T): T {
  try {
    return action();
  } catch {
    return fallback;
  }
}

export const attempt = <T>(action: () => T): T | undefined => orElse<T | undefined>(action, undefined);
