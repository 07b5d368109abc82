const ts = require('typescript');

module.exports = () => {
  const now = process.hrtime.bigint();
  if (!ts.createProgram) throw new Error('this is not the compiler API');
  return String(now);
};
