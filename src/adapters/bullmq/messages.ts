// What a BullMQ worker and the child of one job say to each other. It is JSON, as between BullMQ and its sandbox.

/** The methods of a job that a sandboxed processor has. */
export const METHODS = [
  'updateProgress',
  'log',
  'updateData',
  'moveToDelayed',
  'moveToWait',
  'moveToWaitingChildren',
  'getChildrenValues',
  'getIgnoredChildrenFailures',
  'getDependenciesCount',
  'getDependencies',
] as const;

export type Method = (typeof METHODS)[number];
export type Fields = Record<string, unknown>;
export type Answer = { value?: unknown } | { error: Fields };

export type ToChild =
  | { file: string; job: Fields; token: string | undefined }
  | { cancel: true; reason: unknown }
  | ({ answers: number } & Answer);

export type FromChild = { asks: number; method: Method; args: unknown[] } | { outcome: Answer };

/** The key under which both travel, since a processor may use `process.send` too. */
export const ENVELOPE = 'zygote/bullmq';

export const open = <T>(message: unknown): T | undefined => (message as Record<string, T> | null)?.[ENVELOPE];

/** BullMQ knows its own errors by name and message, so those are kept even where a class supplies them. */
export function describeError(thrown: unknown): Fields {
  const error = ((thrown as Error | undefined)?.message ? thrown : new Error(thrown as string)) as Error & Fields;
  const fields = Object.fromEntries(Object.getOwnPropertyNames(error).map((name) => [name, error[name]]));
  const seen = new WeakSet<object>([error]);
  const replace = (_key: string, value: unknown): unknown => {
    if (typeof value === 'bigint') return String(value);
    if (typeof value !== 'object' || value === null) return value;
    return seen.has(value) ? '[Circular]' : seen.add(value) && value;
  };
  return JSON.parse(JSON.stringify({ ...fields, name: error.name, message: error.message }, replace));
}

export const reviveError = (fields: Fields): Error => Object.assign(new Error(), fields);
