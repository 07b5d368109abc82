// What Node programs need and Android's protocol lacks. docs/protocol.md describes the format.
export const EXTENSION_OPTION = '--extension=';

/** After `--signal=`: the client is ending the job, so the processes that it has started go when it does. */
export const END_JOB = '--end-job';

export type Serialization = 'json' | 'advanced';

export interface Extension {
  cwd?: string;
  /** `NAME=value` items, which replace the whole environment. */
  env?: string[];
  umask?: number;
  /** Added to the request's remaining arguments. They may hold line breaks and do not count against argc. */
  args?: string[];
  /** What the request's fourth descriptor carries: messages, or one call. */
  channel?: Serialization | 'call';
  /** The bytes by which the child's memory may grow. */
  maxMemory?: number | undefined;
  /** For the zygotes of `zygote run` alone: the numbers of the descriptors that follow stdio. */
  run?: number[];
}

/** One line of JSON from the zygote's side. `status` is the child's wait status. */
export type ChildEvent =
  | { pid: number; pooled: boolean; family?: { mark: number; session: number } }
  | { error: string; code?: string }
  | { status: number; overMemory?: true | undefined }
  | { stopped: number };

const encoder = new TextEncoder();
const isText = (value: unknown): boolean => typeof value === 'string' && !value.includes('\0');
const isTextList = (value: unknown): boolean => Array.isArray(value) && value.every(isText);

const FIELDS = new Map<string, [expected: string, accepts: (value: unknown) => boolean]>([
  ['cwd', ['a string without NUL', isText]],
  ['env', ['a list of strings without NUL', isTextList]],
  ['args', ['a list of strings without NUL', isTextList]],
  ['run', ['a list of integers', (value) => Array.isArray(value) && value.every(Number.isInteger)]],
  ['maxMemory', ['a positive integer', (value) => Number.isSafeInteger(value) && (value as number) > 0]],
  ['umask', ['an integer from 0 to 511', (value) => typeof value === 'number' && (value & 0o777) === value]],
  [
    'channel',
    ['"json", "advanced" or "call"', (value) => value === 'json' || value === 'advanced' || value === 'call'],
  ],
]);

export function encodeExtension(extension: Extension): string {
  return EXTENSION_OPTION + JSON.stringify(extension);
}

export function decodeExtension(json: string): Extension {
  let extension: unknown;
  try {
    extension = JSON.parse(json);
  } catch {
    // The parser's message would quote the text, which may hold the client's environment.
    throw new TypeError(`${EXTENSION_OPTION} is not valid JSON`);
  }
  if (typeof extension !== 'object' || extension === null || Array.isArray(extension)) {
    throw new TypeError(`${EXTENSION_OPTION} must be a JSON object`);
  }
  for (const [name, value] of Object.entries(extension)) {
    const field = FIELDS.get(name);
    if (!field) throw new TypeError(`${EXTENSION_OPTION} has the unknown field ${JSON.stringify(name)}`);
    if (!field[1](value)) throw new TypeError(`${EXTENSION_OPTION} "${name}" must be ${field[0]}`);
  }
  return extension;
}

export function encodeEvent(event: ChildEvent): Uint8Array {
  return encoder.encode(`${JSON.stringify(event)}\n`);
}

export function errorEvent(error: unknown): ChildEvent {
  const { message, code } = error as Error & { code?: string };
  return { error: message, code };
}
