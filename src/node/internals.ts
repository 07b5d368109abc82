// Reaches Node's internal modules and closures through the inspector: children would inherit --expose-internals.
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

  /** The value of `expression`, in which `this` is the object with that id. */
  fetch(objectId: string, expression: string): Internal {
    const functionDeclaration = `function () { globalThis.${SLOT} = ${expression}; }`;
    this.ask('Runtime.callFunctionOn', { objectId, functionDeclaration });
    return globals[SLOT];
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
    return inspector.fetch(scopes.objectId, 'this[0].object');
  });
}

/** The path or URL of a function's script, unless that is one of Node's. */
export function fileOfFunction(closure: unknown): string | undefined {
  return inspect((inspector) => {
    const urls = new Map<string, string>();
    inspector.on('Debugger.scriptParsed', ({ params: { scriptId, url } }) => urls.set(scriptId, url));
    inspector.ask('Debugger.enable');
    const { internalProperties } = inspector.ask('Runtime.getProperties', { objectId: inspector.idOf(closure) });
    const place = internalProperties?.find((property: Internal) => property.name === '[[FunctionLocation]]');
    return urls.get(place?.value.value.scriptId)?.match(/^(?:file:|\/).*/s)?.[0];
  });
}

/** Every function with the source text of `sample`, wherever it is kept now. It takes a full garbage collection. */
export function closuresLike<T extends (...args: never[]) => unknown>(sample: T): T[] {
  const textOf = (value: unknown) => typeof value === 'function' && Function.prototype.toString.call(value);
  const text = textOf(sample);
  return inspect((inspector) => {
    const { objects } = inspector.ask('Runtime.queryObjects', {
      prototypeObjectId: inspector.idOf(Function.prototype),
    });
    return inspector.fetch(objects.objectId, 'this').filter((value: unknown) => textOf(value) === text);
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
 * Compiles every function of the scripts that `action` makes, and of older ones whose URL matches `also`, as V8 must
 * to list the places for breakpoints. Its flag for compiling eagerly would lose the names that it infers for stack traces.
 */
export function compileWhole(action: () => void, also?: RegExp): void {
  inspect((inspector) => {
    const wanted = new Set<string>();
    const listed: string[] = [];
    inspector.on('Debugger.scriptParsed', ({ params: { scriptId, url } }) => {
      listed.push(scriptId);
      if (also?.test(url)) wanted.add(scriptId);
    });
    const listScripts = (): string[] => inspector.ask('Debugger.enable') && listed.splice(0);
    const old = new Set(listScripts());
    // With the debugger on, two modules of the same text would not share their code.
    inspector.ask('Debugger.disable');
    action();
    for (const scriptId of listScripts().filter((id) => !old.has(id) || wanted.has(id))) {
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

export const esmLoader = (): Internal => requireInternal('internal/modules/esm/loader').getOrInitializeCascadedLoader();

export const internalBinding: (name: string) => Internal = requireInternal('internal/bootstrap/realm').internalBinding;
