// Which programs init brings itself, and which of a root's it cannot run.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { ARCH } from '../linux/architecture';
import type { RootFiles } from './root-files';

export const APP_PROCESS = /^\/system\/bin\/app_process(?:32|64)?$/;
export const SERVICE_MANAGER = '/system/bin/servicemanager';
const HEAD_BYTES = 4096;

export const isBuiltIn = (program: string): boolean => program === SERVICE_MANAGER || APP_PROCESS.test(program);

function readHead(file: string): Buffer {
  const fd = openSync(file, 'r');
  try {
    const head = Buffer.alloc(HEAD_BYTES);
    return head.subarray(0, readSync(fd, head));
  } finally {
    closeSync(fd);
  }
}

/** A device's tree, whose scripts would write to this machine's /sys. It is known by its shell. */
export function isDevicesTree(files: RootFiles): boolean {
  const shells = ['/system/bin/sh', '/system/bin/toybox', '/vendor/bin/sh'].filter((path) => files.exists(path));
  return shells.some((path) => attempt(() => findWhyUnrunnable(files.root.resolve(path))) !== undefined);
}

/** A ROM's daemons would fail again and again, or, if they are static and of this machine's kind, act on this machine. */
export function findWhyUnrunnable(file: string): string | undefined {
  const head = readHead(file);
  const text = head.toString('latin1');
  const isElf = text.startsWith('\x7fELF') && head.length >= 20;
  const isAndroids = isElf
    ? /\/bin\/(?:bootstrap\/)?linker|Android\0/.test(text)
    : /^#! ?\/(?:system|vendor)\/bin\//.test(text);
  if (isAndroids) return 'it is a program for Android';
  if (isElf && !ARCH.elfMachines.includes(head.readUInt16LE(18))) return 'it is for another processor';
  return statSync(file).mode & 0o111 ? undefined : 'it is not executable';
}
