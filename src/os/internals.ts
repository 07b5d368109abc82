// Reaches Node's internal modules without --expose-internals, which children would inherit.
import { Session } from 'node:inspector';
import { unknownNode } from './node-symbols';

// biome-ignore lint/suspicious/noExplicitAny: Node's internals have no types
export type Internal = Record<string | symbol, any>;

const SLOT = '__zygoteScope';

/** The variables that a function closes over, as the inspector shows them. */
export function scopeOf(closure: unknown): Internal {
  const globals: Internal = globalThis;
  const session = new Session();
  // A session on the own thread answers before `post` returns.
  const ask = (method: string, parameters: object): Internal => {
    let answer: Internal | undefined;
    session.post(method, parameters, (_error, result) => {
      answer = result;
    });
    if (!answer) throw unknownNode(`its inspector did not answer ${method}`);
    return answer;
  };
  session.connect();
  globals[SLOT] = closure;
  try {
    const { objectId } = ask('Runtime.evaluate', { expression: SLOT }).result;
    const { internalProperties } = ask('Runtime.getProperties', { objectId, ownProperties: true });
    const scopes = internalProperties.find((property: Internal) => property.name === '[[Scopes]]').value;
    const functionDeclaration = `function () { globalThis.${SLOT} = this[0].object; }`;
    ask('Runtime.callFunctionOn', { objectId: scopes.objectId, functionDeclaration });
    return globals[SLOT];
  } finally {
    delete globals[SLOT];
    session.disconnect();
  }
}

export const requireInternal: (name: string) => Internal = scopeOf(
  Object.getOwnPropertyDescriptor(process, 'stdout')?.get,
).require;

export const internalBinding: (name: string) => Internal = requireInternal('internal/bootstrap/realm').internalBinding;
