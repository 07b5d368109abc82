// Every source of randomness that a child would otherwise share with its siblings. OpenSSL reseeds itself.
import { randomUUID } from 'node:crypto';
import { Script } from 'node:vm';
import { scopeOf } from './internals';
import { check, libc, viewMemory } from './libc';
import { contains, readableMappings } from './memory-map';
import { isolate, nodeFunction, unknownNode } from './node-symbols';

const GENERATOR_SIZE = 24;
const ISOLATE_SEARCH_BYTES = 96 * 1024;
const setSeed = nodeFunction('void', ['_ZN2v84base21RandomNumberGenerator7SetSeedEl'], 'uintptr_t, int64_t');

const state = new Int32Array(new ArrayBuffer(16));
const seed = new BigInt64Array(new ArrayBuffer(8));
let buffers: Uint8Array[] = [];
let isolateGenerator = 0;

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

/** The generator that seeds new contexts. It shows itself by stepping when a symbol needs a hash. */
function findIsolateGenerator(): number {
  const sample = libc.malloc(GENERATOR_SIZE);
  const mappings = readableMappings();
  libc.free(sample);
  const heap = mappings.find((mapping) => contains(mapping, sample, GENERATOR_SIZE));
  const home = mappings.find((mapping) => contains(mapping, isolate, 8));
  if (!heap || !home) throw unknownNode('its heap was not found');
  const fields = new Uint32Array(viewMemory(isolate, Math.min(ISOLATE_SEARCH_BYTES, home.end - isolate)).buffer);
  const memory = new Int32Array(viewMemory(heap.start, heap.end - heap.start).buffer);
  const candidates: [index: number, low?: number, high?: number][] = [];
  for (let field = 0; field < fields.length; field += 2) {
    const address = (fields[field] as number) + (fields[field + 1] as number) * 2 ** 32;
    if (address % 8 === 0 && contains(heap, address, GENERATOR_SIZE)) candidates.push([(address - heap.start) / 4]);
  }
  // Its fields are the seed and two words of state. A step moves the second word into the first.
  for (const candidate of candidates) candidate.push(memory[candidate[0] + 4], memory[candidate[0] + 5]);
  Symbol();
  const found = candidates.find(
    ([at, low, high]) => memory[at + 2] === low && memory[at + 3] === high && memory[at + 4] !== low,
  );
  if (!found) throw unknownNode("V8's random number generator was not found");
  return heap.start + 4 * found[0];
}

/** Call once, before any other code can save a reference to `Math.random`. */
export function takeOverRandomness(): void {
  isolateGenerator = findIsolateGenerator();
  randomUUID();
  const { randomCache, uuidData } = scopeOf(randomUUID);
  if (!randomCache || !uuidData) throw unknownNode('the buffers behind crypto.randomUUID were not found');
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

export function reseed(): void {
  for (const bytes of buffers) {
    for (let done = 0; done < bytes.length; ) {
      done += check(libc.getrandom(done ? bytes.subarray(done) : bytes, bytes.length - done, 0), 'get random bytes');
    }
  }
  setSeed(isolateGenerator, seed[0] as bigint);
}
