// Bundles once and serves from memory. esbuild's own server rebuilds on request, which would slow only the cold side.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { basename, extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/** @typedef {Record<string, string | Uint8Array>} Files */

/** @type {Record<string, string>} */
const TYPES = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript', '.mjs': 'text/javascript' };

/** Entry points share the modules that they have in common. @param {string[]} entryPoints @returns {Promise<Files>} */
export async function bundle(entryPoints) {
  const { outputFiles } = await build({
    absWorkingDir: fileURLToPath(new URL('.', import.meta.url)),
    entryPoints,
    entryNames: '[name]',
    outdir: 'site',
    write: false,
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    loader: { '.html': 'copy' },
    // Without the repository's `paths`, "zygote/browser" is the built package, as it is for a user.
    tsconfigRaw: {},
    logLevel: 'warning',
  });
  return Object.fromEntries(outputFiles.map(({ path, contents }) => [basename(path), contents]));
}

/** On loopback. By default a browser keeps each file, and asks whether it has changed. @param {Files} files */
export async function serveFiles(files, { port = 0, cacheControl = 'no-cache' } = {}) {
  const served = new Map(
    Object.entries(files).map(([name, body]) => {
      const etag = `"${createHash('sha256').update(body).digest('hex')}"`;
      const type = `${TYPES[extname(name)] ?? 'text/plain'}; charset=utf-8`;
      return [`/${name}`, { body, headers: { etag, 'content-type': type, 'cache-control': cacheControl } }];
    }),
  );
  const server = createServer((request, response) => {
    const [path = '/'] = String(request.url).split('?');
    const file = served.get(path === '/' ? '/index.html' : path);
    if (!file) response.writeHead(404).end('not found');
    else if (request.headers['if-none-match'] === file.headers.etag) response.writeHead(304, file.headers).end();
    else response.writeHead(200, file.headers).end(file.body);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const address = /** @type {import('node:net').AddressInfo} */ (server.address());
  return { url: `http://127.0.0.1:${address.port}/`, close: () => server.close().closeAllConnections() };
}
