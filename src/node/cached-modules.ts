// Has Node's two loaders compile chosen modules from V8's code cache. Node's own cache came only with version 22.
import Module from 'node:module';
import { Script } from 'node:vm';
import { attempt } from '../core/attempt';
import { type Internal, internalBinding, requireInternal } from './internals';
import { pathOf } from './module-id';

interface ModuleCache {
  read(): Buffer | undefined;
  /** V8 has taken what was read. */
  accept(): void;
  write(data: Buffer): void;
}

/** Undefined for a module that is compiled as usual. */
type FindCache = (path: string, source: string) => ModuleCache | undefined;

const SLOT = 'zygote.compiledModule';
/** `import()`, `import.meta` and source maps work only in a module that Node has compiled itself. */
const NEEDS_NODE = /\bimport\s*[.(/]|\/\/# sourceMappingURL=/;
const TYPE_IN_COMMENT = /\* @\w+ \{[^}\n]*\}/g;

const needsNode = (source: string): boolean => NEEDS_NODE.test(source.replace(TYPE_IN_COMMENT, ''));

function hookCommonJs(findCache: FindCache, later: (() => void)[]): () => void {
  const prototype = Module.prototype as Internal;
  const { _compile: compile } = prototype;
  prototype._compile = function (this: Internal, source: string, filename: string, ...rest: unknown[]): unknown {
    const cache = rest[0] === 'module' || needsNode(source) ? undefined : findCache(filename, source);
    const cachedData = cache?.read();
    const wrapped = `(function (exports, require, module, __filename, __dirname) {\n${source.replace(/^#!/, '//')}\n})`;
    // Node words a syntax error, or finds that this is an ES module.
    const script = cache && attempt(() => new Script(wrapped, { filename, lineOffset: -1, cachedData }));
    if (!script) return compile.call(this, source, filename, ...rest);
    if (cachedData && !script.cachedDataRejected) cache.accept();
    else later.push(() => cache.write(script.createCachedData()));
    this[Symbol.for(SLOT)] = script.runInThisContext();
    const starter = `const key = Symbol.for('${SLOT}'), run = module[key]; delete module[key]; return run.apply(this, arguments);`;
    return compile.call(this, starter, filename, ...rest);
  };
  return () => {
    prototype._compile = compile;
  };
}

function hookEsModules(findCache: FindCache): () => void {
  const { translators } = requireInternal('internal/modules/esm/translators');
  const { ModuleWrap } = internalBinding('module_wrap');
  const translate = translators.get('module');
  translators.set('module', function (this: Internal, url: string, input: Internal, ...rest: unknown[]): unknown {
    // Later versions wrap the source in a context.
    const given = input?.source ?? input;
    const source = typeof given === 'string' ? given : new TextDecoder().decode(given);
    const cache = needsNode(source) ? undefined : findCache(pathOf(url), source);
    const cachedData = cache?.read();
    const known = cachedData && attempt(() => new ModuleWrap(url, undefined, source, 0, 0, cachedData));
    const compiled = known ?? (cache && attempt(() => new ModuleWrap(url, undefined, source, 0, 0)));
    if (known) cache?.accept();
    // V8 gives a module's code only before it has run.
    else if (compiled) cache?.write(compiled.createCachedData());
    return compiled ?? translate.call(this, url, input, ...rest);
  });
  return () => translators.set('module', translate);
}

/** Returns what ends this, and writes the caches of CommonJS modules with the functions that have run by then. */
export function compileThroughCache(findCache: FindCache): () => void {
  const later: (() => void)[] = [];
  const undo = [hookCommonJs(findCache, later), hookEsModules(findCache)];
  return () => {
    for (const step of [...undo, ...later]) step();
  };
}
