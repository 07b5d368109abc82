import { type Internal, requireInternal } from './internals';

const FRAMES = 12;

/** The innermost callers of `top`, whatever a program has done to `Error`. */
export function framesBelow(top: (...args: never[]) => unknown): NodeJS.CallSite[] {
  const holder: Internal = {};
  const limit = Error.stackTraceLimit;
  requireInternal('internal/errors').overrideStackTrace.set(holder, (_: unknown, frames: unknown) => frames);
  Reflect.set(Error, 'stackTraceLimit', FRAMES);
  Error.captureStackTrace(holder, top);
  Reflect.set(Error, 'stackTraceLimit', limit);
  return Array.isArray(holder.stack) ? holder.stack : [];
}
