export * from './class-table';
export * from './jni-signature';
export * from './jni-table';
export * from './poll-set';
export { output, reserveInput } from './scratch';
