// logcat's threadtime format.
export const Priority = { verbose: 2, debug: 3, info: 4, warn: 5, error: 6, silent: 8 } as const;

const LETTERS = '??VDIWEF';
// biome-ignore lint/suspicious/noControlCharactersInRegex: text from clients must not steer a terminal
const CONTROL = /[\0-\x08\x0b-\x1f\x7f-\x9f]/g;
const THREADTIME = /^\d\d-\d\d \d\d:\d\d:\d\d\.\d{3} +(\d+) +\d+ ([VDIWEF]) (.*?) *: /;
const MAX_ENTRY_LENGTH = 4068;

const pad = (value: number, width: number, fill = '0'): string => String(value).padStart(width, fill);
export const escapeControl = (text: string): string => text.replace(CONTROL, (found) => `\\x${hex(found)}`);
const hex = (character: string): string => character.charCodeAt(0).toString(16).padStart(2, '0');

export function formatEntry(time: Date, pid: number, priority: number, tag: string, message: string): string {
  const day = `${pad(time.getMonth() + 1, 2)}-${pad(time.getDate(), 2)}`;
  const clock = [time.getHours(), time.getMinutes(), time.getSeconds()].map((part) => pad(part, 2)).join(':');
  // All JavaScript here runs on the main thread, whose id is the pid.
  const id = pad(pid, 5, ' ');
  const label = escapeControl(tag.replaceAll('\n', ' ')).padEnd(8);
  const prefix = `${day} ${clock}.${pad(time.getMilliseconds(), 3)} ${id} ${id} ${LETTERS[priority] ?? '?'} ${label}: `;
  return message
    .split(/\r?\n/)
    .map((line) => `${prefix}${escapeControl(line.slice(0, MAX_ENTRY_LENGTH))}\n`)
    .join('');
}

export function parseEntry(line: string): { pid: number; priority: number; tag: string; message: string } | undefined {
  const [prefix, pid, letter = '', tag = ''] = THREADTIME.exec(line) ?? [];
  if (prefix === undefined) return undefined;
  return { pid: Number(pid), priority: LETTERS.indexOf(letter), tag, message: line.slice(prefix.length) };
}

/** Cuts what a process writes into lines. A long one is broken, as logcat breaks it. */
export class LineSplitter {
  private readonly decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  private rest = '';

  constructor(private readonly onLine: (line: string) => void) {}

  push(chunk: Uint8Array): void {
    const lines = (this.rest + this.decoder.decode(chunk, { stream: true })).split(/\r?\n/);
    this.rest = lines.pop() ?? '';
    for (const line of lines) this.emit(line);
    if (this.rest.length > MAX_ENTRY_LENGTH) this.flush();
  }

  end(): void {
    this.rest += this.decoder.decode();
    this.flush();
  }

  private flush(): void {
    if (this.rest !== '') this.emit(this.rest);
    this.rest = '';
  }

  private emit(line: string): void {
    // An entry that has been formatted once fits already, prefix apart.
    const width = THREADTIME.test(line) ? 2 * MAX_ENTRY_LENGTH : MAX_ENTRY_LENGTH;
    for (let at = 0; at === 0 || at < line.length; at += width) this.onLine(line.slice(at, at + width));
  }
}
