// Runs once in the zygote, so that every child inherits the compiler's compiled code. The demo times other files.
const { readdirSync } = require('node:fs');
const { join } = require('node:path');
const { compile } = require('./compile.cjs');

exports.warmup = () => {
  const folder = join(__dirname, '../../src/client');
  for (const name of readdirSync(folder)) compile(join(folder, name));
};
