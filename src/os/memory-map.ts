import { readFileSync } from 'node:fs';

export interface Mapping {
  start: number;
  end: number;
}

const MAPPING = /^([\da-f]+)-([\da-f]+) (.)/gm;
const DEVICE_MAPPING = /^([\da-f]+)-([\da-f]+) (?:(?!VmFlags).*\n)*VmFlags:.* (?:io|pf|de|mm) /gm;

function toMapping([, start = '', end = '']: RegExpMatchArray): Mapping {
  return { start: Number.parseInt(start, 16), end: Number.parseInt(end, 16) };
}

export function readableMappings(): Mapping[] {
  const lines = [...readFileSync('/proc/self/maps', 'latin1').matchAll(MAPPING)];
  return lines.filter((line) => line[3] === 'r').map(toMapping);
}

/** Mappings that the kernel manages itself, such as [vvar] and io_uring's rings. madvise stops at them. */
export function deviceMappings(): Mapping[] {
  return [...readFileSync('/proc/self/smaps', 'latin1').matchAll(DEVICE_MAPPING)].map(toMapping);
}

export function contains(mapping: Mapping, address: number, length: number): boolean {
  return address >= mapping.start && address + length <= mapping.end;
}
