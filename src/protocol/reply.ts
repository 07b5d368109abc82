// Android's replies: binary and big-endian.
export function encodeInt(value: number, extraBytes = 0): Uint8Array {
  const bytes = new Uint8Array(4 + extraBytes);
  new DataView(bytes.buffer).setInt32(0, value);
  return bytes;
}

export function decodeInt(bytes: Uint8Array): number {
  return new DataView(bytes.buffer, bytes.byteOffset, 4).getInt32(0);
}

export function encodeText(text: string): Uint8Array {
  const content = new TextEncoder().encode(text);
  const bytes = encodeInt(content.length, content.length);
  bytes.set(content, 4);
  return bytes;
}

/** Undefined until the whole reply is there. */
export function decodeText(bytes: Uint8Array): string | undefined {
  if (bytes.length < 4 || bytes.length < 4 + decodeInt(bytes)) return undefined;
  return new TextDecoder().decode(bytes.subarray(4, 4 + decodeInt(bytes)));
}

export function encodeForkReply(pid: number, usingWrapper: boolean): Uint8Array {
  const bytes = encodeInt(pid, 1);
  bytes[4] = usingWrapper ? 1 : 0;
  return bytes;
}
