// Copied into the benchmark's project. It is the job of a call, the zygote's warm-up, and the cold Node's script.
const { ESLint } = require('eslint');

exports.lint = async (file) => {
  const [{ errorCount, messages }] = await new ESLint().lintFiles([file]);
  if (errorCount > 0) throw new Error(messages[0].message);
};

// Another file than the one that is measured.
exports.warmup = async () => {
  for (let round = 0; round < 20; round++) await exports.lint('sample.mjs');
};

if (require.main === module) exports.lint(process.argv[2]);
