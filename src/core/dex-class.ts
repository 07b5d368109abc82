// A view of what the core keeps of one DEX class.
import type { Core } from './instance';

// The words of DexClass and MethodName in assembly/dex-class.ts, and of a key in assembly/key-table.ts.
const [FILE, CODE_BYTES, FIELDS, METHODS, STATIC_INITIALIZERS, NATIVES, FIRST_NATIVE, HIDDEN] = [
  0, 1, 2, 3, 4, 5, 6, 7,
];
const [FAULT, FAULT_CLASS, FAULT_SUBJECT, SUPERTYPE_COUNT, SUPERTYPES] = [8, 9, 10, 11, 12];
const [METHOD_NEXT, METHOD_LENGTH, METHOD_OWNER, METHOD_TEXT] = [0, 1, 2, 6];
const [KEY_SIZE, KEY_VALUE, KEY_TEXT] = [1, 2, 3];
const OVERRIDES_FINAL = 12;

export interface DexMethod {
  name: string;
  signature: string;
}

interface ClassSizes {
  codeBytes: number;
  fields: number;
  methods: number;
  staticInitializers: number;
  natives: number;
}

interface LinkFault {
  /** A LinkFault of assembly/class-linker.ts. */
  fault: number;
  /** The class at which it arose: this one, or a supertype. */
  classId: number;
  /** The name of the other class that it is about, if there is one. */
  other: string;
  method?: DexMethod;
}

export class DexClass {
  constructor(
    private readonly core: Core,
    private readonly address: number,
  ) {}

  /** The number that its file was added under. */
  get file(): number {
    return this.word(FILE);
  }

  get sizes(): ClassSizes {
    return {
      codeBytes: this.word(CODE_BYTES) >>> 0,
      fields: this.word(FIELDS),
      methods: this.word(METHODS),
      staticInitializers: this.word(STATIC_INITIALIZERS),
      natives: this.word(NATIVES),
    };
  }

  /** For a loaded class: the ids of its superclass and its interfaces. */
  get supertypes(): number[] {
    const keys = Array.from({ length: this.word(SUPERTYPE_COUNT) }, (_, index) =>
      this.core.readWord(this.word(SUPERTYPES), index),
    );
    return keys.map((key) => (key === 0 ? -1 : this.core.readWord(key, KEY_VALUE) - 1)).filter((id) => id >= 0);
  }

  get natives(): DexMethod[] {
    return this.follow(this.word(FIRST_NATIVE), METHOD_NEXT).map((method) => this.methodAt(method));
  }

  /** The later files that define the same name in vain. */
  get hiddenIn(): number[] {
    return this.follow(this.word(HIDDEN), HIDDEN).map((later) => this.core.readWord(later, FILE));
  }

  get linkFault(): LinkFault | undefined {
    const [fault, classId, subject] = [this.word(FAULT), this.word(FAULT_CLASS), this.word(FAULT_SUBJECT)];
    if (fault === 0) return undefined;
    if (fault !== OVERRIDES_FINAL) return { fault, classId, other: subject === 0 ? '' : this.textOf(subject) };
    return {
      fault,
      classId,
      other: this.textOf(this.core.readWord(subject, METHOD_OWNER)),
      method: this.methodAt(subject),
    };
  }

  private word(index: number): number {
    return this.core.readWord(this.address, index);
  }

  /** The core's lists have their newest item first. */
  private follow(first: number, link: number): number[] {
    const items: number[] = [];
    for (let item = first; item !== 0; item = this.core.readWord(item, link)) items.push(item);
    return items.reverse();
  }

  private textOf(key: number): string {
    return this.core.readText(key + 4 * KEY_TEXT, this.core.readWord(key, KEY_SIZE) / 2);
  }

  private methodAt(method: number): DexMethod {
    const text = this.core.readText(method + 4 * METHOD_TEXT, this.core.readWord(method, METHOD_LENGTH));
    const end = text.indexOf('\0');
    return { name: text.slice(0, end), signature: text.slice(end + 1) };
  }
}
