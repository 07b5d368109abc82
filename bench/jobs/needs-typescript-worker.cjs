const ts = require('typescript');

const now = process.hrtime.bigint();
if (!ts.createProgram) throw new Error('this is not the compiler API');
require('node:worker_threads').parentPort.postMessage(String(now));
