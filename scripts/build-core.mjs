// Makes the generated modules that the bundles and the tests import: assembly/ compiled, then the profile's page.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const root = new URL('..', import.meta.url);
// As a command: imported, the compiler would bring AssemblyScript's globals into the type check of everything else.
const asc = createRequire(import.meta.url).resolve('assemblyscript/bin/asc.js');
execFileSync(process.execPath, [asc, '--config', 'asconfig.json'], { cwd: root, stdio: ['ignore', 2, 2] });

const base64 = readFileSync(new URL('build/core.wasm', root), 'base64');
writeFileSync(new URL('src/core/wasm.generated.ts', root), `export const wasmBase64: string = '${base64}';\n`);

await import('./build-page.mjs');
