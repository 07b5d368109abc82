export * from './class-list';
export * from './class-name';
export * from './class-table';
export * from './decode';
export * from './jni-signature';
export * from './jni-table';
export * from './poll-set';
export { output, reserveInput } from './scratch';
