/** The functions of assembly/index.ts. Text is passed as an address and a length in UTF-16 units. */
export type CoreExports = {
  memory: WebAssembly.Memory;
  reserveInput(size: number): number;
  output(): number;

  listDecode(bytes: number, size: number): number;
  listText(): number;
  listParse(bytes: number, length: number, maxEntries: number): number;
  listResolve(bytes: number, count: number): void;
  classifyName(text: number, length: number): number;

  classOpen(): void;
  classCount(): number;
  classFrozenCount(): number;
  classDefine(name: number, length: number, kind: number): number;
  classFind(name: number, length: number): number;
  className(id: number): number;
  classNameLength(id: number): number;
  classKind(id: number): number;
  classState(id: number): number;
  classSetState(id: number, state: number): void;
  classFreeze(): void;
  classDex(id: number): number;
  classLoad(first: number, end: number): number;
  classPassAbsent(): void;
  classInitialize(id: number): number;
  classTakeNatives(): number;
  dexIndex(bytes: number, size: number, offset: number, version: number, file: number): number;

  jniOpen(): void;
  jniCount(): number;
  jniReserve(size: number): number;
  jniDeclare(keys: number, size: number): void;
  jniRegister(key: number, length: number): number;
  jniFind(key: number, length: number): number;
  jniMangle(text: number, length: number): number;
  jniParseSignature(text: number, length: number): number;
  jniFaultIndex(): number;

  pollAdd(fd: number, events: number): number;
  pollModify(fd: number, events: number): number;
  pollRemove(fd: number): number;
  pollEntries(): number;
  pollCollect(): number;
};
