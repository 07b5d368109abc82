// Testing Library adds its clean-up when it finds a global `afterEach`. Such a hook of a preloaded module is kept, and
// is added in a test file when that file comes to import the module, as it would be without the preload.
import type { Internal } from '../../node/internals';
import { watchLoaders } from '../../node/loader-hooks';
import { moduleAt } from '../../node/module-id';

const NAMES = ['beforeAll', 'beforeEach', 'afterEach', 'afterAll'] as const;
const CALLER = /^ +at (?:.*? \()?((?:file:)?\/.*):\d+:\d+\)?$/m;

interface Hook {
  name: (typeof NAMES)[number];
  args: unknown[];
  /** The file of the function that has added it. */
  module: string;
}

export class FileHooks {
  private hooks: Hook[] = [];
  private readonly imports = new Map<string, Set<string>>();
  /** In a child: the modules that the file has come to, directly or not. */
  private readonly reached = new Set<string>();
  private readonly pid = process.pid;

  /** `vitest` has the real functions. */
  constructor(private readonly vitest: Internal) {}

  /** Sets the globals, which a child's worker replaces. */
  record(): void {
    for (const name of NAMES) {
      const keep = (...args: unknown[]): void => {
        const call = { stack: '' };
        Error.captureStackTrace(call, keep);
        this.hooks.push({ name, args, module: moduleAt(CALLER.exec(call.stack)?.[1] ?? '') });
      };
      Object.assign(globalThis, { [name]: keep });
    }
    const imported = (importer: string, _specifier: string, module: string): void => {
      if (process.pid !== this.pid) this.reach(module);
      else this.imports.set(importer, (this.imports.get(importer) ?? new Set()).add(module));
    };
    watchLoaders({ work: () => () => {}, imported, required: imported });
  }

  /** Runs it between the hooks, as a test would be, so that it is cleaned up after. */
  async runAsTest(action: () => unknown): Promise<void> {
    for (const name of NAMES) {
      if (name === 'afterEach') await action();
      for (const { args } of this.hooks.filter((hook) => hook.name === name))
        await (args[0] as (context: object) => unknown)({});
    }
  }

  private reach(module: string): void {
    if (this.hooks.length === 0 || this.reached.has(module)) return;
    this.reached.add(module);
    for (const next of this.imports.get(module) ?? []) this.reach(next);
    const due = this.hooks.filter((hook) => hook.module === module);
    this.hooks = this.hooks.filter((hook) => !due.includes(hook));
    for (const { name, args } of due) this.vitest[name](...args);
  }
}
