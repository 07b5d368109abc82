// Sees which files draw random bytes from Node. The public functions stay as they are, since libraries keep them.
import { randomFillSync } from 'node:crypto';
import { framesBelow } from '../node/call-sites';
import { replaceVariables, scopeOf, unknownNode } from '../node/internals';

/** `target` is the buffer that is about to be filled, if the caller has one. */
type DrawListener = (file: string, target: ArrayBufferLike | ArrayBufferView | undefined) => void;

/**
 * Helpers inside Node's module, each with the callers that go on to draw. They neither throw nor call back, so no
 * stack trace can show that one is wrapped.
 */
const DRAW_HELPERS: Record<string, RegExp> = {
  isAnyArrayBuffer: /^randomFill/,
  getHexBytes: /^serializeUUID$/,
  NumberIsSafeInteger: /^randomInt$/,
};
const GO_BETWEENS = /^node:(crypto$|internal\/(crypto\/|util$))/;

let listener: DrawListener | undefined;

function report(frames: readonly NodeJS.CallSite[], callers: RegExp, value: unknown): void {
  if (!callers.test(frames[0]?.getFunctionName() ?? '')) return;
  const file = frames.map((frame) => frame.getFileName()).find((name) => name && !GO_BETWEENS.test(name));
  if (!file || file.startsWith('node:') || file === __filename) return;
  listener?.(file, typeof value === 'object' && value !== null ? (value as ArrayBufferView) : undefined);
}

/** Call once, before the rehearsal: it takes the debugger, which empties V8's caches. */
export function prepareToSeeDraws(): void {
  const scope = scopeOf(randomFillSync);
  const wrappers = Object.entries(DRAW_HELPERS).map(([name, callers]) => {
    const helper = scope[name];
    if (typeof helper !== 'function') throw unknownNode(`the ${name} behind crypto.randomBytes was not found`);
    const wrapper = (value: unknown): unknown => {
      if (listener) report(framesBelow(wrapper), callers, value);
      return helper(value);
    };
    return [name, wrapper];
  });
  replaceVariables(randomFillSync as never, [new Uint8Array(0)], Object.fromEntries(wrappers));
}

/** Without a listener, nothing is watched. */
export function listenForDraws(onDraw: DrawListener | undefined): void {
  listener = onDraw;
}
