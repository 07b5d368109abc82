// The package starts programs of its own, which lie beside its code. A bundler takes the code away from them.
import { existsSync } from 'node:fs';

export function checkNotBundled(): void {
  if (typeof __dirname !== 'undefined' && existsSync(`${__dirname}/runtime-main.js`)) return;
  const message = 'zygote cannot find its own files in a bundle: keep zygote external (for esbuild, --external:zygote)';
  throw Object.assign(new Error(message), { code: 'ERR_ZYGOTE_BUNDLED' });
}
