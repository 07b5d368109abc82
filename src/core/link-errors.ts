// Why a DEX class cannot be loaded, as the error that ART would throw.

import { attempt } from './attempt';
import type { ClassTable } from './class-table';
import type { DexMethod } from './dex-class';
import { sharedCore } from './instance';
import { parseMethod, prettyMethod } from './jni-signature';

const descriptorOf = (name: string): string => `L${name.replaceAll('.', '/')};`;

// In the order of LinkFault in assembly/class-linker.ts, from 1.
const FAULTS: [error: string, word: (name: string, other: string, method: string) => string][] = [
  ['ClassCircularityError', (name) => `Class ${name} extends itself`],
  ['ClassCircularityError', (_, other) => other],
  ['NoClassDefFoundError', (_, other) => `Failed resolution of: ${descriptorOf(other)}`],
  ['IllegalAccessError', (name, other) => `Class ${other} extended by class ${name} is inaccessible`],
  ['IllegalAccessError', (name, other) => `Interface ${other} implemented by class ${name} is inaccessible`],
  ['ClassFormatError', () => 'java.lang.Object must not have a superclass'],
  ['LinkageError', (name) => `No superclass defined for class ${name}`],
  ['ClassFormatError', () => 'Interfaces must have java.lang.Object as superclass'],
  ['VerifyError', (name, other) => `Superclass ${other} of ${name} is declared final`],
  ['IncompatibleClassChangeError', (name, other) => `Superclass ${other} of ${name} is an interface`],
  ['IncompatibleClassChangeError', (name, other) => `Class ${name} implements non-interface class ${other}`],
  ['LinkageError', (_, other, method) => `Method ${method} overrides final method in class ${descriptorOf(other)}`],
];

interface LinkError {
  /** Such as `VerifyError`. */
  name: string;
  message: string;
  /** The class that is not there, if that is the fault. */
  lacks: string | undefined;
}

function describeMethod(className: string, { name, signature }: DexMethod): string {
  // Nothing has checked the types of its parameters.
  const method = attempt(() => parseMethod(sharedCore(), className, name, signature));
  return method ? prettyMethod(method) : `${className}.${name}${signature}`;
}

/** Undefined unless loading the class has failed. */
export function linkErrorOf(table: ClassTable, id: number): LinkError | undefined {
  const found = table.dexClass(id)?.linkFault;
  if (!found) return undefined;
  const [name, word] = FAULTS[found.fault - 1] as (typeof FAULTS)[number];
  const culprit = table.nameOf(found.classId);
  const message = word(culprit, found.other, found.method ? describeMethod(culprit, found.method) : '');
  const lacks = name === 'NoClassDefFoundError' ? found.other : undefined;
  return {
    name,
    lacks,
    message: found.classId === id ? message : `${message} (while loading its supertype ${culprit})`,
  };
}
