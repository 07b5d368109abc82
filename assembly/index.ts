export * from './poll-set';
export { output, reserveInput } from './scratch';
