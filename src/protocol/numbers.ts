// Numbers and lists as Java reads them, since Android's clients write them for a Java parser.
const DECIMAL = /^[+-]?\d{1,64}$/;
const ANY_RADIX = /^([+-]?)(?:(?:0[xX]|#)([\da-fA-F]{1,64})|0([0-7]{1,64})|(0|[1-9]\d{0,63}))$/;

export function parseInt32(text: string): number | undefined {
  if (!DECIMAL.test(text)) return undefined;
  const value = Number(text);
  return (value | 0) === value ? value | 0 : undefined;
}

export function parseInt64(text: string): bigint | undefined {
  return DECIMAL.test(text) ? inRange(BigInt(text)) : undefined;
}

/** Decimal, hexadecimal after `0x` or `#`, or octal after a leading zero. */
export function decodeInt64(text: string): bigint | undefined {
  const [, sign, hex, octal, decimal] = ANY_RADIX.exec(text) ?? [];
  if (sign === undefined) return undefined;
  const size = BigInt(decimal ?? (hex ? `0x${hex}` : `0o${octal}`));
  return inRange(sign === '-' ? -size : size);
}

/** Empty items at the end are dropped, but an empty text is one empty item. */
export function splitList(text: string): string[] {
  const items = text.split(',');
  while (text !== '' && items.at(-1) === '') items.pop();
  return items;
}

function inRange(value: bigint): bigint | undefined {
  return BigInt.asIntN(64, value) === value ? value : undefined;
}
