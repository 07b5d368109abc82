// Tells the failures of the user's preload from those of the fork backend, which another backend might not have.
const failures = new WeakSet<object>();

export function blamePreload(error: Error): Error {
  failures.add(error);
  return error;
}

export function isPreloadFailure(error: unknown): boolean {
  return failures.has(error as object);
}
