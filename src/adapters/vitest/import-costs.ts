// In a child: how long the test file takes to import each dependency, under the name that `preload` would take.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { attempt } from '../../core/attempt';
import { steadyNow } from '../../linux/steady-clock';
import type { Internal } from '../../node/internals';
import { pathOf } from '../../node/module-id';
import { importModule, resolveImport } from '../../node/modules';
import type { ImportCosts, Plan } from './plan';

const PACKAGE_FILE = /^(.*\/node_modules\/)((?:@[^/]+\/)?[^/]+)\/(.*)$/;

/** Undefined if the project cannot import it by any name. */
function specifierOf(file: string, root: string): string | undefined {
  const [, folder, name, rest] = PACKAGE_FILE.exec(file) ?? [];
  if (name === undefined || name === 'vitest' || name.startsWith('@vitest/')) return undefined;
  const { exports } = attempt(() => JSON.parse(readFileSync(`${folder}${name}/package.json`, 'utf8'))) ?? {};
  const subpaths = Object.keys(typeof exports === 'object' ? (exports ?? {}) : {}).filter((key) =>
    key.startsWith('./'),
  );
  const candidates = [name, ...subpaths.map((key) => name + key.slice(1)), `${name}/${rest}`];
  return candidates.find((candidate) => attempt(() => pathOf(resolveImport(candidate, join(root, 'x.js')))) === file);
}

/** Call in the zygote. Returns the function that sums up in a child. */
export async function timeImports({ distPath, world }: Plan): Promise<() => ImportCosts> {
  const costs = new Map<string, number>();
  const evaluator = (await importModule(pathToFileURL(join(distPath, 'module-evaluator.js')).href)) as Internal;
  const { prototype } = evaluator.VitestModuleEvaluator;
  const { runExternalModule } = prototype;
  prototype.runExternalModule = async function (id: string): Promise<unknown> {
    const start = steadyNow();
    const exports = await runExternalModule.call(this, id);
    costs.set(id, (costs.get(id) ?? 0) + steadyNow() - start);
    return exports;
  };
  return () => ({
    zygoteImportCosts: [...costs].flatMap(([id, time]): [string, number][] => {
      const specifier = specifierOf(pathOf(id), world.root);
      return specifier === undefined ? [] : [[specifier, time]];
    }),
  });
}
