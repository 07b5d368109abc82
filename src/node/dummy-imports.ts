// V8 shows an ES module to the debugger, and so lets it be compiled whole, only once it is linked.
// A twin shares the module's code, and can be linked without its real imports. Nothing of either is run.

import { attempt } from '../core/attempt';
import { type Internal, internalBinding } from './internals';

const NAMED_IMPORTS = /\b(?:import|export)\s*(?:[\w$]+\s*,\s*)?\{([^{}]*)\}\s*from\b/g;

/** Node aborts on the wrong number of arguments, so its own call is the model. Undefined if that is not known. */
function findLink(): ((module: Internal, specifiers: string[], modules: Internal[]) => void) | undefined {
  const loader: string = internalBinding('builtins').natives['internal/modules/esm/module_job'];
  if (loader.includes('module.link(modules)')) return (module, _, modules) => module.link(modules);
  if (loader.includes('module.link(specifiers, modules)')) return (module, ...rest) => module.link(...rest);
  return undefined;
}

let link: ReturnType<typeof findLink>;

/** A name too many does no harm. One too few leaves the module to be compiled as it runs. */
export function linkToDummyImports(twin: Internal, source: string): void {
  link ??= findLink();
  const lists = Array.from(source.matchAll(NAMED_IMPORTS), ([, list]) => list);
  const names = new Set(`default ${lists.join(' ')}`.match(/[\p{ID_Continue}$]+/gu));
  const dummy = new (internalBinding('module_wrap').ModuleWrap)('zygote:dummy', undefined, [...names], () => {});
  attempt(() => {
    if (!link) return;
    const specifiers: string[] = twin.getModuleRequests().map(({ specifier }: Internal) => specifier);
    link(twin, specifiers, Array(specifiers.length).fill(dummy));
    twin.instantiate();
  });
}
