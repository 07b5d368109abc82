import { readFileSync } from 'node:fs';

interface Mapping {
  start: number;
  end: number;
  /** Such as `r-xp`. */
  access: string;
}

const MAPPING = /^([\da-f]+)-([\da-f]+) (r...)/gm;
const DEVICE_MAPPING = /^([\da-f]+)-([\da-f]+) (....)(?:(?!VmFlags).*\n)*VmFlags:.* (?:io|pf|de|mm) /gm;

function toMapping([, start = '', end = '', access = '']: RegExpMatchArray): Mapping {
  return { start: Number.parseInt(start, 16), end: Number.parseInt(end, 16), access };
}

export function readableMappings(): Mapping[] {
  return [...readFileSync('/proc/self/maps', 'latin1').matchAll(MAPPING)].map(toMapping);
}

/** Mappings that the kernel manages itself, such as [vvar] and io_uring's rings. madvise stops at them. */
export function deviceMappings(): Mapping[] {
  return [...readFileSync('/proc/self/smaps', 'latin1').matchAll(DEVICE_MAPPING)].map(toMapping);
}

export function contains(mapping: Mapping, address: number, length: number): boolean {
  return address >= mapping.start && address + length <= mapping.end;
}
