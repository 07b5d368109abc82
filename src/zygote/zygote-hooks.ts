// ZygoteHooks: user code runs in a zygote only between these steps, which check that a fork is still safe.
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { adoptFiles, blocksFork, Census, type Leftover } from '../fork/census';
import { compactHeap, enterForkingState, leaveForkingState, stopLoaders, surveyAddressSpace } from '../fork/fork';
import { watchNewContexts } from '../fork/randomness';
import { Starters } from '../fork/starters';
import { checkCanResume } from '../fork/v8-threads';
import { followParent } from '../linux/signals';
import { steadyNow } from '../linux/steady-clock';
import { pauseClock, resumeClock, showClock } from '../node/clock';
import { rememberEnvironment } from '../node/environment';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { Log } from '../runtime/log';
import type { Observer } from '../runtime/preload-steps';
import { messageOf } from '../runtime/usage';
import { describeLeftovers, describeStarters } from './refusal';
import { SharedRandomness } from './shared-randomness';

/** How long work that a preload has started may take to finish by itself. */
const SETTLE_MS = 1000;
const SETTLE_STEP_MS = 5;

const log = new Log('Zygote');

export class ZygoteHooks {
  /** Once user code has left something behind, no later fork is safe. */
  private failure: unknown;
  private readonly randomness: SharedRandomness;

  constructor(
    private readonly runtime: AndroidRuntime,
    private readonly parent: number | undefined,
  ) {
    this.randomness = new SharedRandomness(runtime);
  }

  /** While user code runs, nothing reads SIGTERM, so the parent's death has to kill outright. */
  leaveForkingState(): void {
    if (this.parent !== undefined) followParent(this.parent, constants.signals.SIGKILL);
    leaveForkingState();
    resumeClock();
  }

  enterForkingState(): void {
    pauseClock();
    enterForkingState();
    if (this.parent !== undefined) followParent(this.parent, constants.signals.SIGTERM);
  }

  /** Runs a preload and names whatever it leaves behind. */
  async observePreload(load: (observe: Observer) => Promise<unknown>): Promise<void> {
    const census = new Census();
    const starters = new Starters();
    const stopWatchingContexts = watchNewContexts();
    let current = 'the preload';
    let onStall = (): void => {};
    const stalled = new Promise((_, reject) => {
      onStall = () => reject(new Error(`${current} waits for a promise that nothing will settle`));
    });
    const observe: Observer = (culprit, step) => {
      current = culprit;
      showClock();
      this.randomness.watch(culprit);
      return step().finally(() => census.blame(culprit));
    };
    const onExit = (code: number): void => log.e(`${current} has ended the zygote with process.exit(${code})`);
    process.on('beforeExit', onStall).on('exit', onExit);
    try {
      await Promise.race([load(observe), stalled]);
    } catch (error) {
      // The entry's own error matters more, but what it left behind must still stop later forks.
      await this.settle(census, starters).catch(() => {});
      this.randomness.review();
      throw error;
    } finally {
      process.off('beforeExit', onStall).off('exit', onExit);
      stopWatchingContexts();
      starters.stop();
    }
    await this.settle(census, starters).finally(() => this.randomness.review());
  }

  /** The last step before serving: from here on the heap changes as little as it can. */
  async gcAndFinalize(): Promise<void> {
    await compactHeap();
    this.finalize();
  }

  /** The least that a fork needs. */
  finalize(): void {
    this.runtime.loader.table.freeze();
    rememberEnvironment();
    surveyAddressSpace();
  }

  preFork(): void {
    if (this.failure) throw this.failure;
    if (this.runtime.host.beforeFork.length === 0) return;
    checkCanResume();
    this.leaveForkingState();
    const census = new Census();
    try {
      this.runBeforeFork();
    } finally {
      this.randomness.review();
      const leftovers = census.leftovers('a beforeFork hook');
      rememberEnvironment();
      this.enterForkingState();
      this.check(leftovers, 'Start such things in an afterFork hook.');
    }
  }

  private runBeforeFork(): void {
    for (const hook of this.runtime.host.beforeFork) {
      this.randomness.watch('a beforeFork hook');
      try {
        if (hook() instanceof Promise) throw new Error('it must be synchronous, but returned a promise');
      } catch (cause) {
        throw new Error(`a beforeFork hook failed: ${messageOf(cause)}`, { cause });
      }
    }
  }

  private check(leftovers: readonly Leftover[], advice: string, starters?: Starters): void {
    const blocking = leftovers.filter(blocksFork);
    if (blocking.length > 0) {
      const known = describeStarters(
        starters?.explain(blocking) ?? [],
        blocking,
        this.runtime.loader.classPath.project,
      );
      const error = new Error(`cannot fork: ${describeLeftovers(blocking)} behind. ${known}${advice}`);
      this.failure = Object.assign(error, { code: 'ERR_ZYGOTE_CANNOT_FORK' });
      throw error;
    }
    adoptFiles(leftovers);
  }

  private async settle(census: Census, starters: Starters): Promise<void> {
    const look = (): Leftover[] => census.leftovers('the preload');
    await new Promise(setImmediate);
    await stopLoaders();
    // Closing such things is what the hooks are for.
    if (look().some(blocksFork)) this.runBeforeFork();
    const deadline = steadyNow() + SETTLE_MS;
    while (look().some(blocksFork) && steadyNow() < deadline) await sleep(SETTLE_STEP_MS);
    const leftovers = look();
    this.check(
      leftovers,
      'Leave it out, or have it stop such things in a beforeFork hook and start them in an afterFork hook.',
      starters,
    );
    const idle = leftovers.filter(({ kind }) => kind === 'idle timer');
    if (idle.length > 0) log.w(`${describeLeftovers(idle)} behind, which will run in every child.`);
  }
}
