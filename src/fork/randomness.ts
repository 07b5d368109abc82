// Every source of randomness that a child would otherwise share with its siblings. OpenSSL reseeds itself.
import { randomUUID } from 'node:crypto';
import { closeSync, openSync } from 'node:fs';
import { Script } from 'node:vm';
import { viewMemory } from '../linux/ffi';
import { check, libc } from '../linux/libc';
import { findMapping, writableMappings } from '../linux/memory';
import { scopeOf, unknownNode } from '../node/internals';
import { isolate, nodeFunction } from '../node/symbols';
import { prepareToSeeDraws } from './random-draws';

const GENERATOR_SIZE = 24;
const MALLOC_ALIGNMENT = 16;
const MAX_STEPS = 16;
const ISOLATE_SEARCH_BYTES = 96 * 1024;
const setSeed = nodeFunction('void', ['_ZN2v84base21RandomNumberGenerator7SetSeedEl'], 'uintptr_t, int64_t');

const state = new Int32Array(new ArrayBuffer(16));
const seed = new BigInt64Array(new ArrayBuffer(8));
let buffers: Uint8Array[] = [];
let isolateGenerator = 0;
let renewals: Map<object, () => void> | undefined;

/** One step of Marsaglia's xorshift128, scrambled by an addition. */
function nextWord(): number {
  const newest = state[3] as number;
  let word = state[0] as number;
  word ^= word << 11;
  word ^= (word >>> 8) ^ newest ^ (newest >>> 19);
  state[0] = state[1] as number;
  state[1] = state[2] as number;
  state[2] = newest;
  state[3] = word;
  return word + newest;
}

function random(): number {
  return ((nextWord() >>> 5) * 2 ** 26 + (nextWord() >>> 6)) / 2 ** 53;
}

// V8 keeps Math.random's state in each context, out of reach, so contexts that exist before a fork get this one.
const replaceRandom = new Script(
  `(source) => {
    const random = (() => source()).bind();
    Math.random = Object.defineProperty(random, 'name', { value: 'random' });
  }`,
);

/** The addresses in the isolate's fields that could be a small object's. It may lie in any of malloc's arenas. */
function listIsolatePointers(): number[] {
  const mappings = writableMappings();
  const own = findMapping(isolate, 8, mappings);
  if (!own) throw unknownNode('its isolate was not found');
  const fields = new Uint32Array(viewMemory(isolate, Math.min(ISOLATE_SEARCH_BYTES, own.end - isolate)).buffer);
  const [lowest, pointers] = [mappings[0]?.start ?? 0, [] as number[]];
  for (let field = 0; field < fields.length; field += 2) {
    const address = (fields[field] as number) + (fields[field + 1] as number) * 2 ** 32;
    if (address < lowest || address % MALLOC_ALIGNMENT !== 0) continue;
    if (findMapping(address, GENERATOR_SIZE, mappings)) pointers.push(address);
  }
  return pointers;
}

/** A generator's fields are its seed and the two words of an xorshift128+. Other work may have stepped it too. */
function hasStepped([, first = 0n, second = 0n]: BigUint64Array, after: BigUint64Array): boolean {
  if (first === after[1] && second === after[2]) return false;
  for (let step = 0; step < MAX_STEPS; step++) {
    const mixed = BigInt.asUintN(64, first ^ (first << 23n));
    [first, second] = [second, mixed ^ (mixed >> 17n) ^ second ^ (second >> 26n)];
    if (first === after[1] && second === after[2]) return true;
  }
  return false;
}

/** The generator that seeds new contexts. It shows itself by stepping when a symbol needs a hash. */
function findIsolateGenerator(): number {
  const pointers = new Set(listIsolatePointers());
  // Through the file, a page that another thread has unmapped meanwhile is an error and not a crash.
  const memory = openSync('/proc/self/mem', 'r');
  const read = (address: number): BigUint64Array => {
    const words = new BigUint64Array(GENERATOR_SIZE / 8);
    libc.pread(memory, words, GENERATOR_SIZE, address);
    return words;
  };
  try {
    for (const address of pointers) {
      const before = read(address);
      Symbol();
      if (hasStepped(before, read(address))) return address;
    }
  } finally {
    closeSync(memory);
  }
  throw unknownNode("V8's random number generator was not found");
}

/** Call once, before any other code can save a reference to `Math.random`. */
export function takeOverRandomness(): void {
  isolateGenerator = findIsolateGenerator();
  randomUUID();
  const { randomCache, uuidData } = scopeOf(randomUUID);
  if (!randomCache || !uuidData) throw unknownNode('the buffers behind crypto.randomUUID were not found');
  prepareToSeeDraws();
  buffers = [new Uint8Array(state.buffer), new Uint8Array(seed.buffer), randomCache, uuidData];
  reseed();
  replaceRandom.runInThisContext()(random);
}

/** Does the same for each `vm` context that runs code until the function returned is called. */
export function watchNewContexts(): () => void {
  const { runInContext } = Script.prototype;
  const seen = new WeakSet<object>();
  Script.prototype.runInContext = function (context, options) {
    if (!seen.has(context)) {
      runInContext.call(replaceRandom, context)(random);
      seen.add(context);
    }
    return runInContext.call(this, context, options);
  };
  return () => {
    Script.prototype.runInContext = runInContext;
  };
}

export function fillRandomly(bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    done += check(libc.getrandom(done ? bytes.subarray(done) : bytes, bytes.length - done, 0), 'get random bytes');
  }
}

/** Each child runs `renew`, which replaces an earlier one for the same `owner`. */
export function renewInChildren(owner: object, renew: () => void): void {
  renewals ??= new Map();
  renewals.set(owner, renew);
}

export function reseed(): void {
  for (const bytes of buffers) fillRandomly(bytes);
  setSeed(isolateGenerator, seed[0] as bigint);
  if (renewals) for (const renew of renewals.values()) renew();
}
