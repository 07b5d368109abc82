import { resolve } from 'node:path';
import { internalBinding } from './internals';

const READERS = ['open', 'openFileHandle', 'readFileUtf8', 'readdir', 'existsSync'];

/** Names each file or folder before `fs` or a module loader reads it, until the function returned is called. */
export function watchFileReads(onRead: (path: string) => void): () => void {
  const binding = internalBinding('fs');
  const { dlopen } = process;
  const originals = READERS.map((name) => [name, binding[name]] as const);
  for (const [name, original] of originals) {
    binding[name] = (path: unknown, ...rest: unknown[]) => {
      const isWriting = name.startsWith('open') && ((rest[0] as number) & 3) !== 0;
      if (typeof path === 'string' && !isWriting) onRead(resolve(path));
      return original.call(binding, path, ...rest);
    };
  }
  process.dlopen = (module, path, ...rest) => {
    onRead(resolve(path));
    dlopen(module, path, ...rest);
  };
  return () => {
    process.dlopen = dlopen;
    for (const [name, original] of originals) binding[name] = original;
  };
}
