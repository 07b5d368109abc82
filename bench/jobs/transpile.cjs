const ts = require('typescript');

const SOURCE =
  'export class Box<T> { constructor(private readonly item: T) {} map<U>(f: (item: T) => U) { return new Box(f(this.item)); } }';

exports.transpile = () => ts.transpile(SOURCE).length;
exports.warmup = () => {
  for (let round = 0; round < 50; round++) exports.transpile();
};
