import { describeValue, isIntegerIn } from './expect';
import { type ParsedMethod, prettyMethod } from './jni-signature';

export type NativeFunction = (...args: never[]) => unknown;

interface Rule {
  expected: string;
  accepts(value: unknown): boolean;
}

function integer(min: number, max: number): Rule {
  return { expected: `an integer from ${min} to ${max}`, accepts: (value) => isIntegerIn(value, min, max) };
}

const ANYTHING: Rule = { expected: 'anything', accepts: () => true };
const NUMBER: Rule = { expected: 'a number', accepts: (value) => typeof value === 'number' };
const ARRAY: Rule = {
  expected: 'an array, a typed array or null',
  accepts: (value) => value === null || Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value),
};

const RULES: Record<string, Rule> = {
  Z: { expected: 'a boolean', accepts: (value) => typeof value === 'boolean' },
  B: integer(-0x80, 0x7f),
  C: integer(0, 0xffff),
  S: integer(-0x8000, 0x7fff),
  I: integer(-0x80000000, 0x7fffffff),
  J: {
    expected: 'a signed 64-bit bigint or a safe integer',
    accepts: (value) => (typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value)),
  },
  F: NUMBER,
  D: NUMBER,
  'Ljava/lang/String;': {
    expected: 'a string or null',
    accepts: (value) => value === null || typeof value === 'string',
  },
};

function ruleFor(descriptor: string): Rule {
  return RULES[descriptor] ?? (descriptor.startsWith('[') ? ARRAY : ANYTHING);
}

/** Wraps a native so that every call is held to its signature, as -Xcheck:jni does. */
export function withChecks(method: ParsedMethod, fn: NativeFunction): NativeFunction {
  const parameters = method.parameters.map(ruleFor);
  const returns = ruleFor(method.returns);

  function refuse(what: string, expected: string | number, value: unknown): never {
    const cause = `${what} of ${prettyMethod(method)} must be ${expected}, got ${describeValue(value)}`;
    throw new TypeError(`JNI DETECTED ERROR IN APPLICATION: ${cause}`);
  }

  return function checked(this: unknown, ...args) {
    if (args.length !== parameters.length) refuse('the argument count', parameters.length, args.length);
    parameters.forEach((rule, index) => {
      if (!rule.accepts(args[index])) refuse(`argument ${index + 1}`, rule.expected, args[index]);
    });
    const result = fn.apply(this, args);
    if (!returns.accepts(result)) refuse('the result', returns.expected, result);
    return result;
  };
}
