import { expectString } from './expect';
import type { Core } from './instance';

/** A method whose signature is well formed, with the signature split into type descriptors. */
export interface ParsedMethod {
  className: string;
  name: string;
  parameters: string[];
  returns: string;
}

// In the order of Fault in assembly/jni-signature.ts.
const FAULTS = [
  'expected "("',
  'expected ")"',
  'expected a type',
  'expected one of Z B C S I J F D L [',
  'V is only allowed as the return type',
  'an array has at most 255 dimensions',
  'expected a part of a class name',
  'class names in a signature are written with "/", not "."',
  'expected ";" after the class name',
  'nothing may follow the return type',
];

const TYPE_NAMES: Record<string, string> = {
  Z: 'boolean',
  B: 'byte',
  C: 'char',
  S: 'short',
  I: 'int',
  J: 'long',
  F: 'float',
  D: 'double',
  V: 'void',
};

/** Drops the mark of the old fast JNI, which has no effect. */
export function stripBang(signature: string): string {
  return signature.startsWith('!') ? signature.slice(1) : signature;
}

export function expectMethodStrings(className: string, name: string, signature: string): void {
  expectString('a class name', className);
  expectString('a method name', name);
  expectString('a signature', signature);
}

/** Returns the number of parameters, whose ends are then in the core's output. */
export function checkMethod(core: Core, className: string, name: string, signature: string): number {
  expectMethodStrings(className, name, signature);
  const { exports } = core;
  const text = stripBang(signature);
  const count = exports.jniParseSignature(core.writeText(text), text.length);
  if (count < 0) {
    const index = exports.jniFaultIndex() + signature.length - text.length;
    const where = `${JSON.stringify(signature)} of ${className}.${name} at index ${index}`;
    throw new TypeError(`malformed JNI signature ${where}: ${FAULTS[-count - 1]}`);
  }
  return count;
}

export function parseMethod(core: Core, className: string, name: string, signature: string): ParsedMethod {
  const count = checkMethod(core, className, name, signature);
  const text = stripBang(signature);
  const parameters: string[] = [];
  let start = 1;
  for (const end of core.readOutput(count)) {
    parameters.push(text.slice(start, end));
    start = end;
  }
  return { className, name, parameters, returns: text.slice(start + 1) };
}

function prettyType(descriptor: string): string {
  if (descriptor.startsWith('[')) return `${prettyType(descriptor.slice(1))}[]`;
  return TYPE_NAMES[descriptor] ?? descriptor.slice(1, -1).replaceAll('/', '.');
}

/** The method as ART prints it: `void a.B.f(int[], java.lang.String)`. */
export function prettyMethod({ className, name, parameters, returns }: ParsedMethod): string {
  return `${prettyType(returns)} ${className.replaceAll('/', '.')}.${name}(${parameters.map(prettyType).join(', ')})`;
}
