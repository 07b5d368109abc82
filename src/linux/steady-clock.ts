// Taken at the start, so that a preload's fake timers cannot touch it.
export const readClock = process.hrtime.bigint;

/** Milliseconds for this package's own timers. Unlike `performance.now()`, they never stand still in a zygote. */
export const steadyNow = (): number => Number(readClock()) / 1e6;
