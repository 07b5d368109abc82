import { constants } from 'node:os';

/** How a process ended. Exactly one of the two is not null. */
export interface ExitStatus {
  code: number | null;
  signal: NodeJS.Signals | null;
}

export function signalName(number: number): NodeJS.Signals {
  const [name] = Object.entries(constants.signals).find(([, value]) => value === number) ?? [`SIG${number}`];
  return name as NodeJS.Signals;
}

export function decodeWaitStatus(status: number): ExitStatus {
  const signal = status & 0x7f;
  return signal === 0 ? { code: (status >> 8) & 0xff, signal: null } : { code: null, signal: signalName(signal) };
}

/** The signal that has stopped a process, or undefined if it has ended. */
export function stopSignalOf(status: number): number | undefined {
  return (status & 0xff) === 0x7f ? status >> 8 : undefined;
}
