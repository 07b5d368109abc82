// The zygote of one project and environment. Its children are Vitest's own worker, which finds most of its work done.
import type { EventEmitter } from 'node:events';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { deserialize } from 'node:v8';
import { attempt } from '../../core/attempt';
import { compileWhole, type Internal } from '../../node/internals';
import { type LoadedModules, listLoadedModules } from '../../node/loaded-modules';
import { importModule, resolveImport } from '../../node/modules';
import { setArgV0 } from '../../node/process-state';
import { Learner } from '../../run/learner';
import { reportLoads } from '../../run/load-report';
import { isInPackage } from '../../run/sources';
import { ZygoteFolder } from '../../run/zygote-folder';
import type { AndroidRuntime } from '../../runtime/android-runtime';
import { DEFAULT_ABI, ZYGOTE_INIT } from '../../runtime/app-process-arguments';
import { findExport } from '../../runtime/exports';
import { type Observer, preloadError } from '../../runtime/preload-steps';
import type { Launch } from '../../zygote/launch';
import { type Load, PLAIN_ZYGOTE, type ZygoteControl, type ZygotePlugin } from '../../zygote/plugin';
import type { Step } from '../../zygote/select-loop';
import { runZygote } from '../../zygote/zygote-init';
import { setUpEnvironment, warmEnvironment } from './environment';
import { timeImports } from './import-costs';
import { type ImportCosts, PLAN_VARIABLE, type Plan } from './plan';
import { enterTestWorld, setVariables } from './test-world';
import { importVitest } from './vitest-files';

/** What one file alone imports is not worth a pause. */
const LEARN_AFTER_FILES = 2;
const VITEST_CODE = /\/node_modules\/(?:@?vitest|vite|chai)\//;

class VitestPlugin implements ZygotePlugin {
  readonly refillDelay = 0;
  readonly retiresOnHangUp = false;
  private readonly pid = process.pid;
  private readonly learner = new Learner();
  /** By how many test files each module has been loaded. */
  private readonly loads = new Map<string, number>();
  /** What loading has set, which a child's own environment would wipe out. */
  private variables: [string, string | undefined][] = [];
  private sumImportCosts: (() => ImportCosts) | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly folder: ZygoteFolder,
  ) {}

  rehearse(): void {}

  async preload(load: Load): Promise<void> {
    const before = { ...process.env };
    await this.learner.install();
    await this.learner.watch(this.plan.world.root, () => load((observe) => this.loadAll(observe)));
    this.variables = Object.entries(process.env).filter(([name, value]) => before[name] !== value);
  }

  tend(zygote: ZygoteControl): Step {
    const reports = this.folder.takeLoadReports().map((report) => this.keepShared(report));
    if (reports.some(({ modules }) => modules.length > 0)) return zygote.update(() => this.learner.study(reports));
  }

  stop(): void {
    rmSync(this.folder.path, { recursive: true, force: true });
  }

  admit(): void {
    this.learner.checkFresh();
  }

  start(launch: Launch, runtime: AndroidRuntime): void {
    const { code } = this.learner;
    const send = process.send?.bind(process);
    const onMessage = (message: Internal): void => {
      if (message?.type !== 'stop') return;
      if (code.hasMissed) reportLoads(this.folder, () => this.pid);
      if (this.sumImportCosts) send?.(this.sumImportCosts());
    };
    for (const [name, value] of this.variables) process.env[name] = value;
    code.hasMissed = false;
    // Messages wait only for the first listener, which has to be Vitest's.
    const follow = (event: unknown): unknown =>
      event === 'message' && events.off('newListener', follow).on(event, onMessage);
    const events = (process as EventEmitter).on('newListener', follow);
    PLAIN_ZYGOTE.start(launch, runtime);
  }

  /** Only packages: code that is compiled ahead has no counters for V8's coverage, which leaves packages out. */
  private keepShared({ modules, resolutions }: LoadedModules): LoadedModules {
    const isDue = (name: string): boolean => {
      const count = (this.loads.get(name) ?? 0) + 1;
      this.loads.set(name, count);
      return count === LEARN_AFTER_FILES;
    };
    return { modules: modules.filter((name) => isInPackage(name) && isDue(name)), resolutions };
  }

  private async loadAll(observe: Observer): Promise<void> {
    const { plan } = this;
    let isClient = false;
    await observe("Vitest's worker", () => importVitest(plan.distPath, './worker'));
    compileWhole(() => {}, VITEST_CODE);
    if (plan.suggest) this.sumImportCosts = await timeImports(plan);
    setVariables(plan.world);
    await observe(`the environment "${plan.environment}"`, async () => {
      await warmEnvironment(plan);
      if (plan.environmentOptions) isClient = await setUpEnvironment(plan);
    });
    if (plan.preload.length > 0 || plan.warmup !== undefined) await this.loadUsers(observe, isClient);
    // They have run, so no child compiles them.
    for (const name of listLoadedModules().modules) this.loads.set(name, LEARN_AFTER_FILES);
  }

  private async loadUsers(observe: Observer, isClient: boolean): Promise<void> {
    const { preload, warmup, environment, world } = this.plan;
    const load = (origin: string, name: string, use?: (exports: unknown) => unknown): Promise<unknown> =>
      observe(`"${name}" (${origin})`, async () => {
        const parent = join(world.root, '[zygote]');
        // Vite also finds a file whose extension is left out.
        const url =
          attempt(() => resolveImport(name, parent)) ?? pathToFileURL(createRequire(parent).resolve(name)).href;
        await importModule(url).then(use);
      }).catch((error) => {
        throw preloadError({ origin, name }, error);
      });
    const testWorld = await enterTestWorld(this.plan, isClient);
    for (const [index, name] of preload.entries()) await load(`preload[${index}]`, name);
    if (warmup !== undefined) {
      await load('warmup', warmup, (exports) => {
        const warmUp = findExport(exports, 'warmup') ?? findExport(exports, 'default');
        return testWorld.hooks.runAsTest(() => warmUp?.({ environment }));
      });
    }
    testWorld.leave();
  }
}

export function main(_args: string[], runtime: AndroidRuntime): Promise<void> {
  setArgV0('zygote64 vitest');
  const plan: Plan = deserialize(Buffer.from(process.env[PLAN_VARIABLE] ?? '', 'base64'));
  delete process.env[PLAN_VARIABLE];
  const plugin = new VitestPlugin(plan, new ZygoteFolder(runtime.options.socketDir ?? ''));
  return runZygote([ZYGOTE_INIT, `--abi-list=${DEFAULT_ABI}`], runtime, plugin);
}
