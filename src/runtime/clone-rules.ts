// What Node's structuredClone does with each kind of object. V8's serializer alone makes `{}` of many of them.
import { createPrivateKey, createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import { types } from 'node:util';
import { orElse } from '../core/attempt';
import type { Internal } from '../node/internals';
import { MAKERS, type Recipe } from '../protocol/clone-recipes';
import { type CloneRules, type Kind, tagOf } from '../protocol/copier';

/** Node 20 makes `{}` of the web's classes among these, where later ones refuse. */
const PLATFORM_TAGS =
  /^(Blob|File|DOMException|URL|URLSearchParams|Headers|Request|Response|FormData|CryptoKey|MessagePort|WeakRef|WebAssembly\.\w+)$/;
const EXOTIC = [
  types.isProxy,
  types.isPromise,
  types.isWeakMap,
  types.isWeakSet,
  types.isGeneratorObject,
  types.isModuleNamespaceObject,
  types.isArgumentsObject,
  types.isSymbolObject,
  types.isSharedArrayBuffer,
  types.isExternal,
];
const WHOLE = [types.isDate, types.isRegExp, types.isBoxedPrimitive];

const isBareObject = (value: object): boolean => Object.getPrototypeOf(Object.getPrototypeOf(value)) === null;

const verdicts = new WeakMap<object, boolean>();

/** Node marks the classes that it clones itself. */
function hasCloneMethod(prototype: object | null): boolean {
  if (prototype === null) return false;
  const symbols = Object.getOwnPropertySymbols(prototype);
  return (
    symbols.some(({ description }) => description === 'messaging_clone_symbol') ||
    hasCloneMethod(Object.getPrototypeOf(prototype))
  );
}

/** An instance without fields is cheap to try, and tells for its whole class. */
function hasHiddenState(value: object, prototype: object): boolean {
  if (Object.keys(value).length > 0) return hasCloneMethod(prototype) || types.isKeyObject(value);
  if (!verdicts.has(prototype))
    verdicts.set(
      prototype,
      orElse(() => !isBareObject(structuredClone(value)), true),
    );
  return verdicts.get(prototype) as boolean;
}

/** Shared memory cannot reach another process, and a detached buffer cannot be viewed. */
function isOwnMemory(buffer: ArrayBufferLike): boolean {
  return !types.isSharedArrayBuffer(buffer) && orElse(() => new Uint8Array(buffer, 0, 0).length === 0, false);
}

function kindOf(value: object): Kind {
  if (types.isProxy(value)) return 'platform';
  if (Array.isArray(value)) return 'record';
  if (Buffer.isBuffer(value) && ArrayBuffer.isView(value)) return 'whole';
  if (ArrayBuffer.isView(value)) return isOwnMemory(value.buffer) ? 'whole' : 'platform';
  const [prototype, tag] = [Object.getPrototypeOf(value), tagOf(value)];
  if (prototype === Object.prototype && tag === 'Object') return 'record';
  if (types.isArrayBuffer(value)) return isOwnMemory(value) ? 'whole' : 'platform';
  if (EXOTIC.some((is) => is(value))) return 'platform';
  if (WHOLE.some((is) => is(value))) return 'whole';
  if (types.isMap(value)) return 'map';
  if (types.isSet(value)) return 'set';
  if (PLATFORM_TAGS.test(tag) && isBuiltIn(value, tag)) return 'platform';
  if (types.isNativeError(value)) return 'error';
  return prototype && hasHiddenState(value, prototype) ? 'platform' : 'record';
}

/** A library's class may have the same tag, and its state in fields. */
function isBuiltIn(value: object, tag: string): boolean {
  const builtIn = (globalThis as Internal)[tag];
  return typeof builtIn !== 'function' || value instanceof builtIn;
}

/** A value is taken at once, and Node has no public way to read a Blob so. One that is backed by a file has to wait. */
function readBlob(blob: Blob): Uint8Array | undefined {
  const handle = Object.getOwnPropertySymbols(blob).find(({ description }) => description === 'kHandle');
  const reader = handle && (blob as Internal)[handle]?.getReader?.();
  const parts: Uint8Array[] = [];
  let [size, isFlowing] = [0, reader !== undefined];
  while (isFlowing && size < blob.size) {
    isFlowing = false;
    reader.pull((status: number, bytes?: ArrayBuffer) => {
      isFlowing = status === 1;
      if (bytes) parts.push(new Uint8Array(bytes));
      size += bytes?.byteLength ?? 0;
    });
  }
  return size === blob.size ? new Uint8Array(Buffer.concat(parts)) : undefined;
}

function exportKey(key: KeyObject): Buffer {
  if (key.type === 'secret') return key.export();
  return key.export({ format: 'der', type: key.type === 'public' ? 'spki' : 'pkcs8' });
}

MAKERS.KeyObject = (type: string, key: Buffer): KeyObject => {
  if (type === 'secret') return createSecretKey(key);
  if (type === 'public') return createPublicKey({ key, format: 'der', type: 'spki' });
  return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
};

function recipeFor(value: object): Recipe | undefined {
  if (types.isProxy(value)) return undefined;
  if (value instanceof DOMException) return ['DOMException', value.name, value.message, value.stack];
  if (types.isKeyObject(value)) return ['KeyObject', value.type, new Uint8Array(exportKey(value))];
  if (!(value instanceof Blob)) return undefined;
  const bytes = readBlob(value);
  if (!bytes) return undefined;
  return value instanceof File
    ? ['File', bytes, value.type, value.name, value.lastModified]
    : ['Blob', bytes, value.type];
}

export const NODE_RULES: CloneRules = { kindOf, recipeFor };
