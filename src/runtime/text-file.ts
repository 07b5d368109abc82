/** UTF-8, or UTF-16 of either byte order. Without a byte-order mark, the zero in an ASCII first character tells. */
export function decodeText(bytes: Uint8Array, options?: { fatal: boolean }): string {
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  if (!isBig) return new TextDecoder(isLittle ? 'utf-16le' : 'utf-8', options).decode(bytes);
  return new TextDecoder('utf-16le', options).decode(bytes.map((_, index) => bytes[index ^ 1] ?? 0));
}

/** Throws for a line of which `decodeText` could not read all. A legacy code page is not guessed. */
export function checkDecoded(line: string): void {
  if (line.includes('\ufffd')) throw new Error('the line is not valid UTF-8 or UTF-16; save the file as UTF-8');
}
