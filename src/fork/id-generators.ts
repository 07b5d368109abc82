// The packages whose store of random bytes each child renews. Ids and keys that they have handed out stay as they are.
import Module from 'node:module';
import { attempt } from '../core/attempt';
import { closuresLike, esmLoader, type Internal, scopeOf } from '../node/internals';
import { fillRandomly, renewInChildren } from './randomness';

/** One file of a package, and the last buffer of each size that it has had filled. */
export interface Drawer {
  /** A path, or the URL of an ES module. */
  file: string;
  targets: Map<number, ArrayBufferLike | ArrayBufferView>;
}

/** Returns false for a release that is not laid out as expected. */
type Adopter = (drawer: Drawer, major: number) => boolean;

const [PROCESS_UNIQUE_BYTES, UUID_BYTES] = [5, 16];

const randomBelow = (limit: number): number => Math.floor(Math.random() * limit);

/** Undefined unless it has been loaded. */
function exportsOf(file: string): Internal | undefined {
  if (!file.startsWith('file:')) return (Module as Internal)._cache[file]?.exports;
  return esmLoader().loadCache.get(file)?.module?.getNamespace();
}

/** From version 6 each generator has a string of its own. Once that is used up, a child has to draw. */
function drainNanoids(nanoid: (size: number) => string): boolean {
  const generators = closuresLike(nanoid);
  for (const generate of generators) {
    const { pool, poolOffset } = scopeOf(generate);
    if (typeof pool !== 'string' || typeof poolOffset !== 'number') return false;
    generate(pool.length - poolOffset);
  }
  return generators.includes(nanoid);
}

const adoptNanoid: Adopter = ({ file }, major) => {
  const exports = exportsOf(file);
  if (!exports) return false;
  if (major >= 6) return drainNanoids(exports.nanoid);
  const { pool, poolOffset } = scopeOf(exports.random ?? exports);
  // The oldest releases and `nanoid/async` draw for each id.
  if (!(pool instanceof Uint8Array) || typeof poolOffset !== 'number') return major < 5;
  // `random()` has handed out views of the part before it.
  const unused = pool.subarray(poolOffset);
  renewInChildren(exports, () => fillRandomly(unused));
  return true;
};

const adoptBson: Adopter = ({ file, targets }) => {
  const target = targets.get(PROCESS_UNIQUE_BYTES);
  if (target) {
    const ObjectId = exportsOf(file)?.ObjectId;
    const unique = ArrayBuffer.isView(target) ? (target as Uint8Array) : new Uint8Array(target);
    renewInChildren(target, () => {
      fillRandomly(unique);
      if (ObjectId) Reflect.set(ObjectId, 'index', randomBelow(0xffffff));
    });
  }
  return [...targets.keys()].every((size) => size === PROCESS_UNIQUE_BYTES || size === UUID_BYTES);
};

/** From version 11 the state is an object that starts empty. Before, it is variables that only a call can set. */
function adoptUuidClock(generate: (options?: object) => string): boolean {
  const scope = scopeOf(generate);
  if (scope._state) {
    const state: Internal = scope._state;
    renewInChildren(generate, () => {
      for (const key in state) state[key] = undefined;
    });
  } else if ('_nodeId' in scope) {
    // A hook may make the first id later, from the pool and so unseen.
    generate();
    const node: number[] = scopeOf(generate)._nodeId;
    renewInChildren(generate, () => {
      // The lowest bit says that this is no network card's address.
      for (let index = 0; index < node.length; index++) node[index] = randomBelow(256) | (index === 0 ? 1 : 0);
      generate({ clockseq: randomBelow(2 ** 14) });
    });
  } else if ('_seqLow' in scope) renewInChildren(generate, () => generate({ seq: randomBelow(2 ** 31) }));
  else return false;
  return true;
}

const adoptUuid: Adopter = ({ file }) => {
  const [rng, ...clocks] = ['rng', 'v1', 'v7'].map((name) => {
    // Version 3 has only its generator in lib/.
    const exports = exportsOf(file.replace(name === 'rng' ? /[^/]+$/ : /(lib\/)?[^/]+$/, `${name}.js`));
    return exports?.default ?? exports;
  });
  if (!rng) return false;
  const { rnds8Pool: pool } = scopeOf(rng);
  if (pool) renewInChildren(pool, () => fillRandomly(pool));
  return clocks.every((generate) => !generate || adoptUuidClock(generate));
};

const ADOPTERS = new Map([
  ['nanoid', adoptNanoid],
  ['bson', adoptBson],
  ['uuid', adoptUuid],
]);

/** Returns whether each child will now have bytes of its own. */
export function adoptGenerator(manifest: { name: string; version: string }, drawer: Drawer): boolean {
  return attempt(() => ADOPTERS.get(manifest.name)?.(drawer, Number.parseInt(manifest.version, 10))) ?? false;
}
