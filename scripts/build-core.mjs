// Compiles assembly/ and inlines the result as a module that the bundles and the tests import.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import asc from 'assemblyscript/asc';

const root = new URL('..', import.meta.url);
const { error } = await asc.main(['--config', 'asconfig.json', '--baseDir', fileURLToPath(root)], {
  stderr: process.stderr,
});
if (error) throw error;

const base64 = readFileSync(new URL('build/core.wasm', root), 'base64');
writeFileSync(new URL('src/core/wasm.generated.ts', root), `export const wasmBase64: string = '${base64}';\n`);
