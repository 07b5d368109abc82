// Finds and calls the functions of a module, on any host.
import { describe } from './usage';

type Exports = Record<string, unknown> | undefined;

/** The function of that name, with its `this`: exported itself, or a member of the default export. */
export function findExport(exports: unknown, name: string): ((...args: unknown[]) => unknown) | undefined {
  if (name === 'default' && typeof exports === 'function') return exports as () => unknown;
  for (const owner of [exports, (exports as Exports)?.default] as Exports[]) {
    const member = owner?.[name];
    const isInherited = member === (Object.prototype as Exports)?.[name];
    if (typeof member === 'function' && !isInherited) return member.bind(owner);
  }
  return undefined;
}

export function callExport(exports: unknown, module: string, name: string, args: readonly unknown[]): unknown {
  const exported = findExport(exports, name);
  if (exported) return exported(...args);
  const names = Object.keys(exports ?? {}).filter((key) => findExport(exports, key));
  throw new TypeError(`${module} exports no function ${describe(name)}. It has: ${names.join(', ') || 'none'}.`);
}

export function unsendableResult(name: string, cause: unknown): Error {
  return new TypeError(`the result of ${name} cannot be sent back: ${(cause as Error).message}`, { cause });
}

/** Returns a promise only if a hook did, so that a script otherwise starts as directly as under `node`. */
export function runHooks(hooks: readonly (() => unknown)[]): Promise<unknown> | undefined {
  for (const [index, hook] of hooks.entries()) {
    const result = hook();
    if (result instanceof Promise) return result.then(() => runHooks(hooks.slice(index + 1)));
  }
  return undefined;
}
