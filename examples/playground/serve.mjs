// [PORT=8000] npm run playground
import { bundle, serveFiles } from './site.mjs';

const given = process.env.PORT || '8000';
if (!/^\d+$/.test(given) || Number(given) > 65535) {
  console.error(`PORT must be a number from 0 to 65535, got "${given}". 0 picks a free port.`);
  process.exit(2);
}

const files = await bundle([
  'page/index.html',
  'page/style.css',
  'page/main.ts',
  'workers/compile.ts',
  'workers/cold.ts',
  'workers/profile.ts',
]);
try {
  const { url } = await serveFiles(files, { port: Number(given) });
  console.log(`The playground is at ${url} (Ctrl-C stops it)`);
} catch (error) {
  console.error(`cannot serve the playground: ${/** @type {Error} */ (error).message}. PORT=0 picks a free port.`);
  process.exitCode = 1;
}
