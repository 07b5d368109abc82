// The entries that would preload what a workload has loaded.
import { relative, sep } from 'node:path';
import { attempt } from '../../core/attempt';
import { moduleAt } from '../../node/module-id';
import { type ClassPath, isPath } from '../../runtime/class-path';
import type { Usage } from './messages';

const PACKAGE = /^(.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+))[\\/]/;
/** Loading such a file would run a command. */
const PROGRAM = /(?:^|\/)bin(?:[/.]|$)/;

function leadsTo(classPath: ClassPath, name: string): string[] {
  const find = () => Object.values(classPath.locate(name) ?? {}).flatMap((place) => (place ? [moduleAt(place)] : []));
  return attempt(find) ?? [];
}

/** `missing` has the modules that the workload loads and the list does not. */
export function findCandidates(usages: readonly Usage[], missing: ReadonlySet<string>, classPath: ClassPath): string[] {
  const mains = new Set(usages.flatMap(({ main }) => main ?? []));
  const commands = [...mains].map((main) => PACKAGE.exec(main)).filter((match) => match !== null);
  const names = new Map<string, string>();
  const isWanted = (id: string): boolean =>
    missing.has(id) && !mains.has(id) && !id.startsWith('node:') && !names.has(id);

  const edges = usages.flatMap(({ edge }) => (edge ? [edge] : []));
  // What a bin loads directly from its own package is often the program itself.
  const isLibrary = (id: string): boolean =>
    !edges.some(([importer, , module]) => module === id && mains.has(importer));

  for (const [, , name = ''] of commands) {
    const id = leadsTo(classPath, name).filter(isWanted).find(isLibrary);
    if (id) names.set(id, name);
  }
  for (const [importer, specifier, id] of edges) {
    if (!isWanted(id) || isPath(specifier) || /^#|:/.test(specifier) || PROGRAM.test(specifier)) continue;
    const owner = PACKAGE.exec(importer)?.[1];
    if (owner !== undefined && !commands.some(([, folder]) => folder === owner)) continue;
    const path = relative(classPath.project, id).replaceAll(sep, '/');
    if (leadsTo(classPath, specifier).includes(id)) names.set(id, specifier);
    // From the project, the name leads to another copy or to none.
    else if (!path.startsWith('../')) names.set(id, `./${path}`);
  }
  return [...new Set(names.values())];
}
