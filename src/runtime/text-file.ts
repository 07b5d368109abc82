/** UTF-8, or UTF-16 of either byte order. Without a byte-order mark, the zero in an ASCII first character tells. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  if (!isBig) return new TextDecoder(isLittle ? 'utf-16le' : 'utf-8').decode(bytes);
  return new TextDecoder('utf-16le').decode(bytes.map((_, index) => bytes[index ^ 1] ?? 0));
}
