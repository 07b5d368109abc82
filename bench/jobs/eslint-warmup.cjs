// The warm-up module that docs/run.md gives for ESLint.
const { dirname, join } = require('node:path');

module.exports = async () => {
  require(join(dirname(require.resolve('eslint/package.json')), 'lib/cli.js'));
  const { ESLint } = require('eslint');
  for (let round = 0; round < 20; round++) await new ESLint().lintFiles(['sample.ts']);
};
