// Compiles all of the runtime at once. A function left to be compiled on first use would be so in every child.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { compileFunction } from 'node:vm';

const filename = join(__dirname, 'runtime-main.js');
const source = readFileSync(filename, 'utf8');
setFlagsFromString('--no-lazy');
const run = compileFunction(source, ['require', '__filename', '__dirname'], { filename });
setFlagsFromString('--lazy');
run(require, filename, __dirname);
