// The large library: all of TypeScript's compiler, as an ES module.
export { default } from 'typescript';
