// The files of a profile's class path: a ROM's, and those that the caller names.
import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { attempt } from '../core/attempt';
import { isPackedApex, listJavalib, openApex } from '../rom/apex';
import type { Rom } from '../rom/rom';
import type { Scratch } from '../rom/scratch';
import { readJar } from '../runtime/dex-files';
import { Root } from '../runtime/root';
import { UsageError } from '../runtime/usage';
import type { Jar } from './list-profile';
import type { Problem } from './types';

export function findRomRoot(folder: string): Root {
  const root = attempt(() => new Root(folder));
  if (root && attempt(() => readdirSync(root.resolve('/system/framework')).length)) return root;
  throw new UsageError(`${folder} is no unpacked ROM: it has no system/framework`);
}

const jarAt = (path: string, name: string): Jar => ({ name, read: () => readJar(path, name) });

export function findRomJars(rom: Rom, onProgress?: (text: string) => void) {
  let names = rom.findClassPath('BOOTCLASSPATH');
  if (names.length === 0) {
    onProgress?.("The ROM does not name its boot class path, so Android's usual jars are taken.");
    names = rom.guessBootClassPath();
  }
  const present = (paths: string[]): Jar[] =>
    paths.flatMap((name) => (rom.locate(name) ? jarAt(rom.resolve(name), name) : []));
  const serverJars = present(rom.findClassPath('SYSTEMSERVERCLASSPATH'));
  const absent = names
    .filter((name) => !rom.locate(name))
    .map((path) => ({ path, message: `${path} is on the boot class path, but not in the ROM` }));
  const gaps = [...rom.faults, ...absent].map(
    ({ path, message }): Problem => ({ name: path, line: null, kind: 'class-path', message }),
  );
  return { bootJars: present(names), serverJars, gaps };
}

/** An APEX stands for its jars. */
export async function findGivenJars(names: readonly string[], cwd: string, scratch: Scratch): Promise<Jar[]> {
  const jars: Jar[] = [];
  for (const name of names) {
    const path = resolve(cwd, name);
    if (!isPackedApex(readJar(path, name))) {
      jars.push(jarAt(path, name));
      continue;
    }
    const { content } = await openApex(path, scratch);
    if (content instanceof Error)
      throw new Error(`${name} is an APEX that cannot be read: ${content.message}`, { cause: content });
    const inside = listJavalib(content);
    if (inside.length === 0) throw new Error(`${name} is an APEX without jars`);
    jars.push(...inside.map((jar) => jarAt(content.resolve(jar), `${name}!${jar}`)));
  }
  return jars;
}
