// Runs as it is in a Node and in a Web Worker.
import { preloaded } from './runtime.mjs';

globalThis.isJobLoading = true;
const { state } = await import('./library.mjs');
const node = globalThis.process;

export const echo = async (...args) => args;
export const use = () => ({ ...state, uses: ++state.uses });
export const random = () => [Math.random(), crypto.randomUUID()];
export const add = (wasm, a, b) => new WebAssembly.Instance(preloaded(wasm)).exports.add(a, b);
export const read = (name) => new TextDecoder().decode(preloaded(name));
export const uncloneable = () => () => {};
export const leave = () => (node ? node.exit(0) : close());
export const failLater = () => new Promise(() => setTimeout(fail));
export const rejectLater = () => new Promise(() => void Promise.reject(new Error('unhandled')));

export function fail() {
  throw Object.assign(new RangeError('too far', { cause: new TypeError('inner') }), { code: 'E_FAR' });
}

export const listFiles = () => ({ files: ['a', 'b', new URL('file:///c')] });

export function failRichly() {
  class Refused extends TypeError {}
  const owner = Object.defineProperty(new Refused('refused'), 'hidden', { value: 7 });
  try {
    fail();
  } catch (error) {
    throw Object.assign(owner, { response: { status: 404, list: [1, fail, 3], retry() {}, error, owner }, fail });
  }
}

export function spin() {
  for (;;);
}

export function leaveTimer() {
  setInterval(() => {}, 1e6);
}

const send = (message) => (node ? node.send(message) : postMessage(message));

export async function report(count) {
  for (let step = 0; step < count; step++) send({ step, when: new Date(step), filler: 'x'.repeat(1000) });
  await new Promise((resolve) => setTimeout(resolve));
  send('last');
  return 'done';
}

export function reportThen(name) {
  send('before');
  return { fail, leave, spin }[name]();
}
