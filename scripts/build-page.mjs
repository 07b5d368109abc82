// Bundles the script and style of the profile's page, and inlines them as a module, with the hashes for its CSP.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const folder = new URL('../src/profile/report/', import.meta.url);

/** @param {string} name @param {string} file @returns {Promise<string>} */
async function inline(name, file) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(file, folder))],
    bundle: true,
    minify: true,
    target: 'es2023',
    write: false,
    logLevel: 'warning',
  });
  const text = outputFiles.map((output) => output.text).join('');
  const hash = createHash('sha256').update(text).digest('base64');
  return `export const ${name}: string = ${JSON.stringify(text)};\nexport const ${name}Hash: string = 'sha256-${hash}';\n`;
}

const parts = await Promise.all([inline('script', 'page/main.ts'), inline('style', 'page/style.css')]);
writeFileSync(new URL('page.generated.ts', folder), parts.join(''));
