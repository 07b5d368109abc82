const ts = require('typescript');

const now = process.hrtime.bigint();
if (!ts.createProgram) throw new Error('this is not the compiler API');
process.send(String(now));
if (process.argv[2] === 'stay') process.on('message', () => {});
