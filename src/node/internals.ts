// Reaches Node's internal modules without --expose-internals, which children would inherit.
import { Session } from 'node:inspector';

// biome-ignore lint/suspicious/noExplicitAny: Node's internals have no types
export type Internal = Record<string | symbol, any>;

const SLOT = '__zygoteScope';
const globals: Internal = globalThis;
const { defineProperty } = Object;

export function unknownNode(what: string): Error {
  return new Error(`Node ${process.version} is not laid out as expected: ${what}`);
}

/** A session on the own thread, which answers before `post` returns. */
class Inspector extends Session {
  ask(method: string, parameters: object = {}): Internal {
    let answer: Internal | undefined;
    this.post(method, parameters, (_error, result) => {
      answer = result;
    });
    if (!answer) throw unknownNode(`its inspector did not answer ${method}`);
    return answer;
  }

  idOf(value: unknown): string {
    globals[SLOT] = value;
    return this.ask('Runtime.evaluate', { expression: SLOT }).result.objectId;
  }
}

function inspect<T>(use: (inspector: Inspector) => T): T {
  const inspector = new Inspector();
  inspector.connect();
  try {
    return use(inspector);
  } finally {
    delete globals[SLOT];
    inspector.disconnect();
  }
}

/** A copy of the variables that a function closes over. */
export function scopeOf(closure: unknown): Internal {
  return inspect((inspector) => {
    const objectId = inspector.idOf(closure);
    const { internalProperties } = inspector.ask('Runtime.getProperties', { objectId, ownProperties: true });
    const scopes = internalProperties.find((property: Internal) => property.name === '[[Scopes]]').value;
    const functionDeclaration = `function () { globalThis.${SLOT} = this[0].object; }`;
    inspector.ask('Runtime.callFunctionOn', { objectId: scopes.objectId, functionDeclaration });
    return globals[SLOT];
  });
}

/** Gives variables that `closure` closes over new values. That takes a debugger paused in it, so it is called once. */
export function replaceVariables(closure: (...args: unknown[]) => unknown, args: unknown[], values: Internal): void {
  inspect((inspector) => {
    inspector.ask('Debugger.enable');
    inspector.ask('Debugger.setBreakpointOnFunctionCall', { objectId: inspector.idOf(closure) });
    inspector.once('Debugger.paused', ({ params: { callFrames } }) => {
      const { callFrameId, scopeChain } = callFrames[0] as Internal;
      const scopeNumber = scopeChain.findIndex(({ type }: Internal) => type === 'closure');
      for (const [variableName, value] of Object.entries(values)) {
        const newValue = { objectId: inspector.idOf(value) };
        inspector.post('Debugger.setVariableValue', { callFrameId, scopeNumber, variableName, newValue });
      }
    });
    closure(...args);
  });
  const now = scopeOf(closure);
  const missed = Object.keys(values).find((name) => now[name] !== values[name]);
  if (missed) throw unknownNode(`its ${missed} cannot be replaced`);
}

/**
 * Compiles every function of the scripts that `action` makes, as V8 must to list the places for breakpoints.
 * Its flag for compiling eagerly would lose the names that it infers for stack traces.
 */
export function compileWhole(action: () => void): void {
  inspect((inspector) => {
    const listed: string[] = [];
    inspector.on('Debugger.scriptParsed', ({ params }) => listed.push(params.scriptId));
    const listScripts = (): string[] => inspector.ask('Debugger.enable') && listed.splice(0);
    const old = new Set(listScripts());
    // With the debugger on, two modules of the same text would not share their code.
    inspector.ask('Debugger.disable');
    action();
    for (const scriptId of listScripts().filter((id) => !old.has(id))) {
      inspector.post('Debugger.getPossibleBreakpoints', { start: { scriptId, lineNumber: 0 } });
    }
  });
}

/** Calls `notice` whenever the property is read. Unlike a wrapper, this shows in no stack and no function's identity. */
export function onUse(owner: object, name: string, notice: () => void): void {
  const { get, set, enumerable, value: first } = Object.getOwnPropertyDescriptor(owner, name) ?? {};
  let value = first;
  defineProperty(owner, name, {
    enumerable,
    configurable: true,
    get() {
      notice();
      return get ? get.call(this) : value;
    },
    set(next) {
      // Test runners copy `process` with its accessors.
      if (this !== owner) defineProperty(this, name, { value: next, enumerable, writable: true, configurable: true });
      else if (set) set.call(this, next);
      else value = next;
    },
  });
}

export const requireInternal: (name: string) => Internal = scopeOf(
  Object.getOwnPropertyDescriptor(process, 'stdout')?.get,
).require;

export const internalBinding: (name: string) => Internal = requireInternal('internal/bootstrap/realm').internalBinding;
