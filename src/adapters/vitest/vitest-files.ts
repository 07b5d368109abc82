import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Internal } from '../../node/internals';
import { importModule } from '../../node/modules';

/** An entry of the very Vitest that is running, whichever copy this package would find. The first name that it has. */
export function importVitest(distPath: string, ...entries: string[]): Promise<Internal> {
  const { exports } = createRequire(__filename)(join(distPath, '../package.json'));
  const target = exports[entries.find((entry) => entry in exports) as string];
  const file = target.import?.default ?? target.import ?? target.default;
  return importModule(pathToFileURL(join(distPath, '..', file)).href) as Promise<Internal>;
}
