// Compiles in the zygote what its children have loaded, and knows when its memory has gone stale.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { watchFileReads } from '../node/file-reads';
import { forgetModulesIn, type LoadedModules } from '../node/loaded-modules';
import { pathOf } from '../node/module-id';
import { importModule } from '../node/modules';
import { canPrecompile, PrecompiledModules } from '../node/precompiled-modules';
import { resolveAhead, resolveImportAhead } from '../node/resolve-ahead';
import { isInPackage, Sources } from './sources';

/** After compiling this much, the heap is worth packing again. */
const COMPACT_AFTER_CHARACTERS = 256 * 1024;
/** Loading one of these has no effect that a program could see. */
const INERT_BUILTINS =
  'assert buffer fs/promises perf_hooks process readline stream/promises string_decoder tty v8 vm worker_threads zlib';

export class Learner {
  readonly code = new PrecompiledModules();
  readonly sources = new Sources();
  private readonly resolved = new Set<string>();

  /** Call once, before the preload. */
  async install(): Promise<void> {
    for (const name of INERT_BUILTINS.split(' ')) createRequire(__filename)(name);
    // Importing CommonJS compiles a lexer.
    await importModule(pathToFileURL(join(__dirname, 'empty.js')).href);
    forgetModulesIn(__dirname);
    this.code.install();
  }

  /** Notes all that `load` reads as a source. */
  async watch(project: string, load: () => Promise<void>): Promise<void> {
    const stop = watchFileReads((path) => this.sources.addModule(path));
    this.sources.addSearch(project);
    await load().finally(stop);
  }

  /** Returns how much that has changed. */
  study(reports: readonly LoadedModules[]): 'nothing' | 'little' | 'much' {
    // The project's own files come and go, even during a run, so a child looks for those itself.
    for (const [folder, request, file] of reports.flatMap(({ resolutions }) => resolutions)) {
      const key = `${folder}\0${request}`;
      if (!isInPackage(folder) || !isInPackage(file) || this.resolved.has(key)) continue;
      this.resolved.add(key);
      this.sources.addSearch(dirname(file));
      if (this.sources.addRequest(folder, request))
        this.sources.addSearch(dirname(resolveAhead(folder, request) ?? file));
    }
    const names = reports.flatMap(({ modules }) => modules);
    const compiled = this.code.update(names.filter((name) => canPrecompile(name) && !name.includes(`${__dirname}/`)));
    for (const name of names) this.resolveImportsOf(name);
    return compiled > COMPACT_AFTER_CHARACTERS ? 'much' : compiled > 0 ? 'little' : 'nothing';
  }

  private resolveImportsOf(name: string): void {
    if (!isInPackage(name) || this.resolved.has(name)) return;
    this.resolved.add(name);
    for (const specifier of this.code.importsOf(name)) {
      if (!this.sources.addRequest(dirname(pathOf(name)), specifier)) continue;
      const file = resolveImportAhead(pathOf(name), specifier);
      if (file !== undefined) this.sources.addSearch(dirname(file));
    }
  }

  /** In a child. Throws ESTALE if a source has changed. */
  checkFresh(): void {
    const changed = this.sources.findChange();
    if (changed !== undefined) throw Object.assign(new Error(`${changed} has changed`), { code: 'ESTALE' });
  }
}
