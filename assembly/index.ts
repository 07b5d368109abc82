export { classInitialize, classLoad, classPassAbsent } from './class-linker';
export { listParse, listResolve } from './class-list';
export { classifyName } from './class-name';
export {
  classCount,
  classDefine,
  classDex,
  classFind,
  classFreeze,
  classFrozenCount,
  classKind,
  className,
  classNameLength,
  classOpen,
  classSetState,
  classState,
} from './class-table';
export { listDecode, listText } from './decode';
export { dexIndex } from './dex-file';
export { classTakeNatives } from './dex-natives';
export * from './jni-signature';
export * from './jni-table';
export * from './poll-set';
export { output, reserveInput } from './scratch';
