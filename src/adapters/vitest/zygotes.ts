// The zygotes of one Vitest: one for each project and environment that is in use.
import { join } from 'node:path';
import { serialize } from 'node:v8';
import type { SerializedConfig } from 'vitest';
import type { PoolOptions, Vitest } from 'vitest/node';
import { isPreloadFailure } from '../../backends/fork/preload-failure';
import { startSpecialZygote } from '../../backends/start';
import { codeOf } from '../../client/backend';
import type { Child, Zygote } from '../../client/types';
import { messageOf } from '../../runtime/usage';
import { type PoolSettings, runsAhead } from './options';
import { PLAN_VARIABLE, type Plan, VITEST_ZYGOTE_INIT } from './plan';
import { isBuiltIn, makePlan } from './planning';
import { Suggestions } from './suggestions';

/** Each may hold a few hundred MB. Those without a running file go first, the longest unused before the others. */
const MAX_ZYGOTES = 8;

const known = new WeakMap<Vitest, Zygotes>();

interface Started {
  zygote: Promise<Zygote>;
  project: PoolOptions['project'];
  users: number;
}

export class Zygotes {
  /** The one that was used last comes last. */
  private readonly started = new Map<string, Started>();
  private readonly running = new Set<Promise<unknown>>();
  private readonly said = new Set<string>();
  suggestions: Suggestions | undefined;

  private constructor(private readonly vitest: Vitest) {
    vitest.onClose(async () => {
      // Vitest is still stopping its last workers, and would wait a minute for one that has been killed.
      await Promise.allSettled(this.running);
      if (this.suggestions) this.sayOnce(this.suggestions.format());
      await Promise.all([...this.started.keys()].map((key) => this.close(key)));
    });
  }

  /** The same for all pools of a Vitest, also after its config has been read again. */
  static of(vitest: Vitest): Zygotes {
    if (!known.has(vitest)) known.set(vitest, new Zygotes(vitest));
    return known.get(vitest) as Zygotes;
  }

  sayOnce(message: string): void {
    if (!this.said.has(message)) this.vitest.logger.errorStream.write(`zygote: ${message}\n`);
    this.said.add(message);
  }

  /** Rejects with the user's own fault, which has the code of a preload's, or with why this Node cannot fork. */
  async fork(options: PoolOptions, config: SerializedConfig, settings: PoolSettings): Promise<Child> {
    const { name } = options.environment;
    const without = (why: string): Promise<Child> => {
      this.sayOnce(`files of the environment "${name}" run without preload and warmup, because ${why}`);
      return this.fork(options, config, { ...settings, preload: [], warmup: undefined });
    };
    if (settings.suggest) this.suggestions ??= new Suggestions();
    if (runsAhead(settings) && !isBuiltIn(name)) return without('only a test file can set that one up');
    try {
      return await this.forkFrom(options, makePlan(options, config, settings));
    } catch (error) {
      // The lists were written for the project's environment, and one file may name another.
      const isExpected = runsAhead(settings) && isPreloadFailure(error) && name !== options.project.config.environment;
      if (isExpected) return without(messageOf(error).split('\n')[0] as string);
      throw error;
    }
  }

  private async forkFrom(options: PoolOptions, plan: Plan, isRetry = false): Promise<Child> {
    const { project, env, execArgv, distPath } = options;
    const key = JSON.stringify([project.name, plan, env, execArgv, process.cwd()]);
    const entry = this.use(key, project, () => {
      const { outputStream, errorStream } = this.vitest.logger;
      const encoded = serialize(plan).toString('base64');
      const special = { bootClass: VITEST_ZYGOTE_INIT, outputs: [outputStream, errorStream] };
      return startSpecialZygote({ env: { ...env, [PLAN_VARIABLE]: encoded }, execArgv, pool: false }, special);
    });
    const release = (): void => {
      entry.users--;
      if (entry.users === 0 && this.started.get(key) !== entry)
        void entry.zygote.then(
          (old) => old.close(),
          () => {},
        );
    };
    try {
      const zygote = await entry.zygote;
      const child = await zygote.fork(join(distPath, 'workers/forks.js'), {
        env,
        stdio: 'pipe',
        serialization: 'advanced',
      });
      const gone: Promise<unknown> = child.exited.then(release, release).then(() => this.running.delete(gone));
      this.running.add(gone);
      return child;
    } catch (error) {
      const isStale = codeOf(error) === 'ESTALE';
      // In watch mode the next run should try a mended preload.
      const isWorthAnotherTry = isStale || (this.vitest.config.watch && isPreloadFailure(error) && runsAhead(plan));
      if (isWorthAnotherTry && this.started.get(key) === entry) this.started.delete(key);
      release();
      if (isStale && !isRetry) return this.forkFrom(options, plan, true);
      throw error;
    }
  }

  private use(key: string, project: Started['project'], start: () => Promise<Zygote>): Started {
    const idle = [...this.started].filter(([, { users }]) => users === 0);
    for (const [other, entry] of idle) {
      const isOutdated = !this.vitest.projects.includes(entry.project);
      if (isOutdated || (!this.started.has(key) && this.started.size >= MAX_ZYGOTES)) void this.close(other);
    }
    const entry = this.started.get(key) ?? { zygote: start(), project, users: 0 };
    this.started.delete(key);
    this.started.set(key, entry);
    entry.users++;
    return entry;
  }

  private async close(key: string): Promise<void> {
    const entry = this.started.get(key);
    this.started.delete(key);
    await entry?.zygote.then(
      (zygote) => zygote.close(),
      () => {},
    );
  }
}
