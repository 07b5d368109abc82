// Symbols that Node exports without promising them. The self-test proves each before a zygote relies on it.
import { type CFunction, declare } from '../linux/ffi';
import { libc } from '../linux/libc';
import { unknownNode } from './internals';

export function symbolAddress(name: string): number {
  const address = libc.dlsym(null, name);
  if (address === 0) throw unknownNode(`it does not export ${name}`);
  return address;
}

/** Binds the first of `names` that this Node has. */
export function nodeFunction(result: string, names: readonly string[], parameters: string): CFunction {
  const name = names.find((candidate) => libc.dlsym(null, candidate) !== 0);
  if (!name) throw unknownNode(`it does not export ${names[0]}`);
  return declare(`${result} ${name}(${parameters})`);
}

export const isolate: number = nodeFunction('uintptr_t', ['_ZN2v87Isolate10GetCurrentEv'], '')();

/** Node's one V8Platform, whose first words lead to the NodePlatform and to the tracing agent. */
export const v8Platform = symbolAddress('_ZN4node11per_process11v8_platformE');
export const V8_PLATFORM_WORDS = 12;
