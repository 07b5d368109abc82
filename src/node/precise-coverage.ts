// V8 counts the branches only of a function that it compiles while precise coverage is on.
import inspector from 'node:inspector';
import { internalBinding } from './internals';

export const START_COVERAGE = 'startPreciseCoverage';

/** Calls `notice` before a session starts precise coverage, and before the inspector opens to clients that may. */
export function watchForCoverage(notice: (isCertain: boolean) => void): void {
  const { prototype } = internalBinding('inspector').Connection;
  const { dispatch } = prototype;
  const { open } = inspector;
  prototype.dispatch = function (message: string): unknown {
    if (message.includes(`"method":"Profiler.${START_COVERAGE}"`)) notice(true);
    return dispatch.call(this, message);
  };
  inspector.open = (...args) => {
    notice(false);
    return open(...args);
  };
}
