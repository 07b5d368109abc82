// The job: one TypeScript file in, JavaScript out. A cold Node runs it as a script, a zygote calls `compile`.
const { readFileSync } = require('node:fs');
const ts = require('typescript');

/** @param {string} file @returns {{ pid: number, output: string }} */
function compile(file) {
  const compilerOptions = { target: ts.ScriptTarget.ES2020, module: ts.ModuleKind.CommonJS };
  const { outputText } = ts.transpileModule(readFileSync(file, 'utf8'), { fileName: file, compilerOptions });
  return { pid: process.pid, output: outputText };
}

module.exports = { compile };

if (require.main === module) process.send?.(compile(String(process.argv[2])));
