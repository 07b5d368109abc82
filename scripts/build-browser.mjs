// Builds dist/browser.mjs. The worker's code is a string in it, so that no bundler has a second file to find.
import { writeFileSync } from 'node:fs';
import { build } from 'esbuild';

/** @type {import('esbuild').BuildOptions} */
const common = {
  bundle: true,
  format: 'esm',
  platform: 'browser',
  target: 'es2022',
  minify: true,
  logLevel: 'warning',
};

/** A worker is handed the compiled core. @type {import('esbuild').Plugin} */
const withoutCore = {
  name: 'without-core',
  setup: (builder) =>
    builder.onLoad({ filter: /wasm\.generated/ }, () => ({ contents: "export const wasmBase64 = '';" })),
};

/** An entry point whose default export is the whole of it, as that of the package's other ones is. @param {string} name */
const withDefault = (name) => ({
  contents: `import * as api from './${name}'; export * from './${name}'; export default api;`,
  resolveDir: 'src',
});

const worker = await build({
  ...common,
  entryPoints: ['src/backends/worker/worker-main.ts'],
  plugins: [withoutCore],
  write: false,
});
const source = `${worker.outputFiles[0]?.text}//# sourceURL=zygote-worker.js`;
writeFileSync(
  'src/backends/worker/worker.generated.ts',
  `export const workerSource: string = ${JSON.stringify(source)};\n`,
);
await build({ ...common, stdin: withDefault('browser'), outfile: 'dist/browser.mjs' });
// It keeps no state, so one file serves Node's `import` and a worker's.
await build({ ...common, minify: false, stdin: withDefault('runtime'), outfile: 'dist/runtime.mjs' });
