// System properties: their rules, their files, and `${name}` in a word.
import { checkDecoded } from '../runtime/text-file';
import { checkImportPath, ImportAllowance } from './import-allowance';

const MAX_VALUE_BYTES = 91;
/** A read-only value has no limit, so one that names another twice could double at each step. */
const MAX_EXPANDED_LENGTH = 128 * 1024;

export function isLegalPropertyName(name: string): boolean {
  return /^[\w@:.-]+$/.test(name) && !/^\.|\.\.|\.$/.test(name);
}

export const isControl = (name: string): boolean => name.startsWith('ctl.') || name === 'sys.powerctl';

function checkProperty(name: string, value: string): void {
  if (!isLegalPropertyName(name)) throw new Error(`Illegal property name '${name}'`);
  if (value.includes('\0')) throw new Error(`the value of '${name}' holds NUL`);
  if (!name.startsWith('ro.') && new TextEncoder().encode(value).length > MAX_VALUE_BYTES) {
    throw new Error(`Property value too long: '${name}' may have ${MAX_VALUE_BYTES} bytes`);
  }
}

export class Properties {
  readonly values = new Map<string, string>();
  /** Those of the command line. */
  readonly given = new Map<string, string>();

  get(name: string): string {
    return this.values.get(name) ?? '';
  }

  set(name: string, value: string): void {
    checkProperty(name, value);
    if (name.startsWith('ro.') && this.values.has(name))
      throw new Error(`Read-only property was already set: '${name}'`);
    this.values.set(name, value);
  }

  /** Before the boot, when the last definition wins, for a read-only property too. */
  define(name: string, value: string): void {
    checkProperty(name, value);
    if (isControl(name)) throw new Error(`'${name}' cannot be set before the boot`);
    this.values.set(name, value);
  }

  expand(word: string): string {
    let expanded = 0;
    return word.replace(/\$(?:\$|\{([^}]*)(\}?)|(.*))/gs, (whole, braced?: string, closed?: string, bare?: string) => {
      if (whole === '$$') return '$';
      if (bare === '') return '';
      if (closed === '') throw new Error(`unexpected end of string in '${word}', looking for }`);
      const [name = '', fallback = ''] = braced === undefined ? [bare] : braced.split(/:-(.*)/s);
      if (name === '') throw new Error(`invalid zero-length property name in '${word}'`);
      const value = this.get(name) || fallback;
      if (value === '') throw new Error(`property '${name}' doesn't exist while expanding '${word}'`);
      expanded += value.length;
      if (expanded > MAX_EXPANDED_LENGTH)
        throw new Error(`the properties in '${word.slice(0, 80)}' expand to over ${MAX_EXPANDED_LENGTH} characters`);
      return value;
    });
  }

  /** Reads a file such as build.prop. `filter` is one name, or a prefix and `*`. */
  load(
    path: string,
    read: (path: string) => string,
    onError: (message: string) => void,
    filter = '',
    importers: string[] = [],
    allowance = new ImportAllowance(),
  ): void {
    const isWanted = (name: string): boolean =>
      filter.endsWith('*') ? name.startsWith(filter.slice(0, -1)) : filter === '' || name === filter;
    allowance.spendFile(importers.length);
    const lines = allowance.spendText(read(path)).split(/\r\n|\r|\n/);
    for (const [index, text] of lines.entries()) {
      const line = text.trim();
      const [keyword, target, only] = line.split(/\s+/);
      const equals = line.indexOf('=');
      try {
        if (keyword === 'import' && target !== undefined && filter === '') {
          if (allowance.isSpent) continue;
          const next = checkImportPath(this.expand(target));
          if ([...importers, path].includes(next)) throw new Error(`import cycle at '${next}'`);
          this.load(next, read, onError, only, [...importers, path], allowance);
        } else if (equals >= 0 && !line.startsWith('#') && isWanted(line.slice(0, equals).trim())) {
          checkDecoded(line);
          this.define(line.slice(0, equals).trim(), line.slice(equals + 1).trim());
        }
      } catch (error) {
        onError(`${path}: ${index + 1}: ${(error as Error).message}`);
      }
    }
  }
}
