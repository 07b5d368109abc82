// Builds the WASM core, the bundles in dist/, their type declarations and the benchmarks.
import { execFileSync } from 'node:child_process';
import { appendFileSync, chmodSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const require = createRequire(import.meta.url);
const { dependencies } = require('../package.json');
rmSync('dist', { recursive: true, force: true });
await import('./build-core.mjs');
await import('./build-browser.mjs');

/** The loader assigns to `Object.hasOwn`, which throws under --frozen-intrinsics. @type {import('esbuild').Plugin} */
const withoutPolyfill = {
  name: 'without-polyfill',
  setup(bundle) {
    bundle.onLoad({ filter: /@assemblyscript.loader.index\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace('Object.hasOwn = Object.hasOwn ||', 'Object.hasOwn ||='),
    }));
  },
};

/** @type {import('esbuild').BuildOptions} */
const common = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: Object.keys(dependencies),
  logLevel: 'warning',
  plugins: [withoutPolyfill],
  // `require` makes an ES module of each built-in too, which loads all that `fs` and `util` would put off.
  banner: {
    js: "'use strict';\nconst { process, Buffer } = globalThis;\nrequire = ((load) => (name) => process.getBuiltinModule?.(name) ?? load(name))(require);",
  },
};
const commands = ['status', 'stop', 'profile', 'boot', 'am', 'service', 'ps', 'serve', 'bench', 'app_process'].map(
  (name) => ({
    in: `src/cli/${name}.ts`,
    out: `cli-${name}`,
  }),
);
const libraries = ['index', 'runtime', 'system', 'vitest', 'bullmq'];
const modules = [...libraries, 'app_process', 'runtime-main', 'record-hooks', 'servicemanager'].map((out) => ({
  in: `src/${out}.ts`,
  out,
}));
const probes = ['heap', 'time', 'census', 'trade', 'job', 'usage'].map((name) => ({
  in: `src/profile/js/probe/${name}.ts`,
  out: `profile-${name}`,
}));
await build({
  ...common,
  entryPoints: [
    ...modules,
    ...commands,
    { in: 'src/adapters/bullmq/child.ts', out: 'bullmq-child' },
    { in: 'src/init/become.ts', out: 'become' },
    { in: 'src/backends/spawn/main.ts', out: 'spawn-main' },
    { in: 'src/backends/fork/self-test.ts', out: 'self-test' },
    { in: 'src/backends/fork/self-test-job.ts', out: 'self-test-job' },
    { in: 'src/profile/index.ts', out: 'profile' },
    ...probes,
    { in: 'src/profile/js/index.ts', out: 'profile-js' },
    { in: 'src/run/plain-run.ts', out: 'plain-run' },
  ],
  outdir: 'dist',
});
await build({
  ...common,
  entryPoints: ['src/cli/main.ts'],
  outfile: 'dist/cli.js',
  minify: true,
});
chmodSync('dist/cli.js', 0o755);
cpSync('examples/system', 'dist/system-image', { recursive: true });

for (const name of libraries) {
  // Without the mark of an ES module, a default import that is compiled to `require` gets the whole of it.
  appendFileSync(`dist/${name}.js`, 'module.exports = { ...module.exports };\n');
  if (name === 'runtime') continue;
  // `import` gets the same objects as `require`, so a program that mixes them has one copy.
  const names = Object.keys(require(`../dist/${name}.js`)).join(', ');
  writeFileSync(
    `dist/${name}.mjs`,
    `import api from './${name}.js';\nexport const { ${names} } = api;\nexport default api;\n`,
  );
}
writeFileSync('dist/browser.js', "module.exports = require('./browser.mjs');\n");

// The zygote runs these as programs before its first fork, so that no child compiles Node's loaders.
for (const name of ['empty.js', 'empty.mjs']) writeFileSync(`dist/${name}`, "'use strict';\n");
writeFileSync(
  'dist/job.js',
  "const { join } = require('path');\nif (join) exports.main = async (a, b = [1]) => a + b.length;\n",
);

await build({
  ...common,
  external: ['koffi', 'zygote', 'zygote/system', 'zygote/bullmq'],
  entryPoints: ['bench/main.ts', 'bench/soak.ts', { in: 'bench/peers/traced.ts', out: 'traced' }],
  outdir: 'build/bench',
});

if (!process.argv.includes('--no-types')) {
  mkdirSync('dist/types');
  for (const name of [...libraries, 'browser']) {
    const from = `from './${name}.js';\n`;
    writeFileSync(`dist/types/${name}.d.mts`, `import * as api ${from}export * ${from}export default api;\n`);
  }
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.types.json'], {
    stdio: 'inherit',
  });
}
