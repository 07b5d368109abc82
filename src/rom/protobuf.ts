// The little of protocol buffers that a ROM's manifests and class paths need.
type Value = number | Uint8Array;

const [VARINT, FIXED_64, BYTES, FIXED_32] = [0, 1, 2, 5];

/** Each field with its number, as far as the message is whole. */
function* readFields(bytes: Uint8Array): Generator<[number, Value]> {
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let shift = 0; shift < 70 && at < bytes.length; shift += 7) {
      const byte = bytes[at++] as number;
      value += (byte & 0x7f) * 2 ** shift;
      if (byte < 0x80) return value;
    }
    throw new Error('it is no whole protocol buffer');
  };
  while (at < bytes.length) {
    const tag = varint();
    const [field, type] = [Math.floor(tag / 8), tag % 8];
    if (type === VARINT) {
      yield [field, varint()];
      continue;
    }
    const length = type === BYTES ? varint() : { [FIXED_64]: 8, [FIXED_32]: 4 }[type];
    if (length === undefined || at + length > bytes.length) throw new Error('it is no whole protocol buffer');
    at += length;
    yield [field, bytes.subarray(at - length, at)];
  }
}

export class Message {
  private readonly fields: [number, Value][];

  constructor(bytes: Uint8Array) {
    this.fields = [...readFields(bytes)];
  }

  messages(field: number): Message[] {
    return this.values(field).flatMap((value) => (typeof value === 'number' ? [] : new Message(value)));
  }

  text(field: number): string {
    const value = this.values(field).at(-1);
    return value instanceof Uint8Array ? new TextDecoder().decode(value) : '';
  }

  number(field: number): number {
    const value = this.values(field).at(-1);
    return typeof value === 'number' ? value : 0;
  }

  private values(wanted: number): Value[] {
    return this.fields.flatMap(([field, value]) => (field === wanted ? [value] : []));
  }
}
