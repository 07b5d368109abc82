// A request on the wire: the argument count on one line, then one line for each argument.
import { parseInt32 } from './numbers';

const MAX_ZYGOTE_ARGC = 1024;
/** In UTF-16 units, line ends included. Linux allows a command line and its environment 2 MiB together. */
export const MAX_REQUEST_LENGTH = 8 * 1024 * 1024;
const MAX_COUNT_LENGTH = 32;

const encoder = new TextEncoder();
const decoder = /* @__PURE__ */ new TextDecoder('utf-8', { ignoreBOM: true });
const lineEnd = /[\n\r\0]/g;
const REFUSED: Record<string, string> = { '\n': 'newlines', '\r': 'carriage returns', '\0': 'nulls' };
const TOO_LONG = `Request too long: the limit is ${MAX_REQUEST_LENGTH} characters`;

/** The one encoder. It checks every argument before a byte exists, so none can smuggle in a second request. */
export function encodeRequest(args: readonly string[]): Uint8Array {
  if (args.length > MAX_ZYGOTE_ARGC) throw new RangeError('Max arg count exceeded');
  let text = `${args.length}\n`;
  for (const argument of args) {
    const at = argument.search(lineEnd);
    if (at >= 0) throw new RangeError(`Embedded ${REFUSED[argument.charAt(at)]} not allowed`);
    text += `${argument}\n`;
  }
  if (text.length > MAX_REQUEST_LENGTH) throw new RangeError(TOO_LONG);
  return encoder.encode(text);
}

/** Splits a byte stream into requests. Once `next` has thrown, the stream is beyond repair and must be closed. */
export class RequestReader {
  /** Characters pushed so far. With `consumed`, it tells which request a chunk's descriptors came with. */
  received = 0;
  /** Characters up to the end of the last whole request. */
  consumed = 0;
  private text = '';
  private offset = 0;
  private line = '';
  private argc = -1;
  private args: string[] = [];
  private afterCarriageReturn = false;
  private splitCharacter: Uint8Array | undefined;

  /** Whether any part of a further request has come. */
  get pending(): boolean {
    return this.received > this.consumed || this.splitCharacter !== undefined;
  }

  push(chunk: Uint8Array): void {
    const bytes = this.splitCharacter ? join(this.splitCharacter, chunk) : chunk;
    const whole = wholeCharacters(bytes);
    this.splitCharacter = whole < bytes.length ? Uint8Array.from(bytes.subarray(whole)) : undefined;
    this.append(decoder.decode(bytes.subarray(0, whole)));
  }

  /** The end of the stream also ends a last line that has some text. */
  end(): void {
    if (this.splitCharacter) this.append(decoder.decode(this.splitCharacter));
    this.splitCharacter = undefined;
    const rest = this.line + this.text.slice(this.offset);
    if (rest !== '' && !/[\n\r]/.test(rest.slice(-1))) this.append('\n');
  }

  /** The next whole request, if there is one. */
  next(): string[] | undefined {
    while (this.args.length !== this.argc) {
      const line = this.readLine();
      if (line === undefined) return undefined;
      if (this.argc < 0) this.argc = parseCount(line);
      else this.args.push(line);
    }
    const { args } = this;
    this.args = [];
    this.argc = -1;
    this.consumed = this.position;
    return args;
  }

  private get position(): number {
    return this.received - (this.text.length - this.offset);
  }

  private append(text: string): void {
    this.text = this.text.slice(this.offset) + text;
    this.offset = 0;
    this.received += text.length;
    this.skipLineFeed();
  }

  private skipLineFeed(): void {
    if (!this.afterCarriageReturn || this.offset === this.text.length) return;
    this.afterCarriageReturn = false;
    if (this.text[this.offset] !== '\n') return;
    if (this.consumed === this.position) this.consumed++;
    this.offset++;
  }

  private readLine(): string | undefined {
    lineEnd.lastIndex = this.offset;
    const found = lineEnd.test(this.text);
    const end = found ? lineEnd.lastIndex - 1 : this.text.length;
    const line = this.line + this.text.slice(this.offset, end);
    this.offset = found ? end + 1 : end;
    if (this.position - this.consumed > MAX_REQUEST_LENGTH) throw new RangeError(TOO_LONG);
    if (this.argc < 0 && line.length > MAX_COUNT_LENGTH) throw invalidCount();
    this.line = found ? '' : line;
    if (!found) return undefined;
    if (this.text[end] === '\0') throw new RangeError('Embedded nulls not allowed');
    this.afterCarriageReturn = this.text[end] === '\r';
    this.skipLineFeed();
    return line;
  }
}

function invalidCount(): Error {
  return new RangeError('Invalid Zygote wire format: non-int at argc');
}

function parseCount(line: string): number {
  const count = parseInt32(line);
  if (count === undefined) throw invalidCount();
  if (count < 0) throw new RangeError(`Invalid Zygote wire format: negative argc ${count}`);
  if (count > MAX_ZYGOTE_ARGC) throw new RangeError('Max arg count exceeded');
  return count;
}

function join(first: Uint8Array, second: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(first.length + second.length);
  bytes.set(first);
  bytes.set(second, first.length);
  return bytes;
}

/** How many bytes come before a UTF-8 sequence that the end of the chunk cuts short. */
function wholeCharacters(bytes: Uint8Array): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return Math.clz32(~byte << 24) > back ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}
