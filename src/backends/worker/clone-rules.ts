// What a browser's structuredClone does with each kind of object. It is asked about those that are not plain.
import { type CloneRules, Copier, type Kind, tagOf, Uncloneable } from '../../protocol/copier';

const KINDS: Record<string, Kind> = { Object: 'record', Array: 'record', Map: 'map', Set: 'set', Error: 'error' };

function kindOf(value: object): Kind {
  const kind = KINDS[tagOf(value)];
  if (kind) return kind;
  // Only a script's own class has a tag and fields.
  if (!ArrayBuffer.isView(value) && !(value instanceof Blob) && !(tagOf(value) in globalThis)) {
    if (Object.keys(value).length > 0) return 'record';
  }
  try {
    structuredClone(value);
    return 'whole';
  } catch {
    return 'platform';
  }
}

export const BROWSER_RULES: CloneRules = { kindOf };

/** For a value that the browser has refused with `refusal`: an error that names the path, if that can be found. */
export function locateFault(name: string, value: unknown, transfer: readonly unknown[], refusal: unknown): unknown {
  try {
    new Copier({ kindOf: (inner) => (transfer.includes(inner) ? 'whole' : kindOf(inner)) }).copyInto({}, name, value);
  } catch (error) {
    if (error instanceof Uncloneable) return error;
  }
  return refusal;
}
