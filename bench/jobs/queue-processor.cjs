// A sandboxed processor for BullMQ, which needs TypeScript.
const ts = require('typescript');
module.exports = async (job) => ({
  pid: process.pid,
  statements: ts.createSourceFile('a.ts', job.data.source, 99).statements.length,
});
