// Finds the closures that a library has handed out, wherever they are kept now.
import { Session } from 'node:inspector';
import type { Internal } from './internals';

const SLOT = '__zygoteFunctions';

/** Every function with the source text of `sample`. It takes a full garbage collection. */
export function closuresLike<T extends (...args: never[]) => unknown>(sample: T): T[] {
  const session = new Session();
  const ask = (method: string, parameters: object): Internal => {
    let answer: Internal = {};
    session.post(method, parameters, (_error, result) => {
      answer = result as Internal;
    });
    return answer;
  };
  session.connect();
  try {
    const prototypeObjectId = ask('Runtime.evaluate', { expression: 'Function.prototype' }).result.objectId;
    const { objectId } = ask('Runtime.queryObjects', { prototypeObjectId }).objects;
    ask('Runtime.callFunctionOn', { objectId, functionDeclaration: `function () { globalThis.${SLOT} = this; }` });
    const textOf = (value: unknown) => typeof value === 'function' && Function.prototype.toString.call(value);
    const text = textOf(sample);
    return (globalThis as Internal)[SLOT].filter((value: unknown) => textOf(value) === text);
  } finally {
    delete (globalThis as Internal)[SLOT];
    session.disconnect();
  }
}
