import ts from './typescript.js';

export function main() {
  const now = performance.timeOrigin + performance.now();
  if (!ts.createProgram) throw new Error('this is not the compiler API');
  postMessage(now);
}
