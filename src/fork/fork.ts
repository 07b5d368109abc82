// fork(2) for a stock Node. docs/architecture.md gives the reason for each step.
import { Session } from 'node:inspector';
import { getHeapStatistics } from 'node:v8';
import { compileFunction } from 'node:vm';
import { ARCH } from '../linux/architecture';
import { closeAllExcept } from '../linux/descriptors';
import { bindLibc, EAGAIN, errno, libc, systemError } from '../linux/libc';
import { deviceMappings, pageBytes } from '../linux/memory';
import { blockSignals, requestReaping, unblockSignals } from '../linux/signals';
import { steadyNow } from '../linux/steady-clock';
import { processLimitError } from '../linux/thread-limits';
import { takeOverClock } from '../node/clock';
import { listPendingWakeUps } from '../node/event-loop';
import { checkNoPollingRing } from '../node/io-uring';
import { stopLoaderThread, takeOverLoaderThread } from '../node/loader-thread';
import { installLazyChannel } from '../node/message-channel';
import { refreshPid } from '../node/process-state';
import { installStdioStandIns } from '../node/stdio';
import { stopCompilers } from '../node/typescript-loaders';
import { allowOptimizing, evacuateEveryPage, keepBytecode, setHeapGrowth } from '../node/v8-flags';
import { exitNow, takeOverExit } from './exit';
import { freezeHeap } from './frozen-heap';
import { abandonTracingAgent, findPoolCounts, forgetThreadPool, renewEventLoop, startThreadPool } from './libuv';
import { hasLooseEnds } from './loose-ends';
import { moveCodeToHugePages, packHeapChunks } from './memory-layout';
import { detachOpenFiles, forgetClosedFiles, markStartUpFiles } from './open-files';
import { reseed, takeOverRandomness } from './randomness';
import { checkChildCanStart, parkThreads, resumeThreads, runQueuedTasks } from './v8-threads';
import { keepYoungGenerationEmpty } from './young-generation';

const MADV_DOFORK = 11;
const [FIRST_ADDRESS, LAST_ADDRESS] = [pageBytes(), ARCH.lastAddress];
/** A child that cannot start a worker thread would wait for it for ever. */
const THREAD_START_SECONDS = 10;
const MIN_HEADROOM_BYTES = 64 * 1024 * 1024;
const WARY_MS = 10_000;

let waryUntil = 0;
let adviseAndFork: (madvise: typeof libc.madvise, fork: typeof libc.fork) => number;
let isTakenOver = false;

/** Ends what a TypeScript loader keeps running. It starts that again when it next needs it. */
export async function stopLoaders(): Promise<void> {
  stopCompilers();
  await stopLoaderThread();
}

/** Makes this process one that can fork later. Call it before any preload. */
export async function becomeForkable(): Promise<void> {
  if (!isTakenOver) {
    checkNoPollingRing();
    takeOverLoaderThread();
    isTakenOver = true;
    await stopLoaders();
    bindLibc();
    packHeapChunks();
    const { random } = Math;
    takeOverRandomness();
    if (Math.random === random) throw new Error('Math is frozen, so all children would draw the same numbers');
    installStdioStandIns();
    findPoolCounts();
    abandonTracingAgent();
    takeOverExit();
    takeOverClock();
    installLazyChannel();
    // The scheduler's descriptors come and go with the threads, so they must not be marked.
    parkThreads();
    markStartUpFiles();
    moveCodeToHugePages();
    resumeThreads();
  }
  // Started now, the pool is not mistaken for a preload's threads.
  await new Promise<void>((resolve) => startThreadPool(() => resolve()));
}

/** Collects garbage and returns free memory, so that children share few, full pages. */
export async function compactHeap(): Promise<void> {
  keepBytecode(true);
  evacuateEveryPage(true);
  // V8 takes this collection for a shortage, and would have each child do another after a few MB.
  setHeapGrowth(100 * Math.max(1, MIN_HEADROOM_BYTES / getHeapStatistics().used_heap_size));
  const session = new Session();
  session.connect();
  await new Promise((resolve) => session.post('HeapProfiler.collectGarbage', resolve));
  // Disconnecting from inside the inspector's callback would deadlock.
  await new Promise(setImmediate);
  session.disconnect();
  evacuateEveryPage(false);
  setHeapGrowth(0);
  libc.malloc_trim(0);
  parkThreads();
  freezeHeap();
  resumeThreads();
}

/** Stops V8's threads and holds signals back. From then on `forkProcess` may be called, outside libuv's poll phase. */
export function enterForkingState(): void {
  allowOptimizing(false);
  parkThreads();
  forgetClosedFiles();
  // It remembers how far it has looked.
  hasLooseEnds();
  blockSignals();
  requestReaping();
  libc.fflush(null);
}

export function leaveForkingState(): void {
  allowOptimizing(true);
  unblockSignals();
  resumeThreads();
}

/**
 * V8 marks each page that it maps MADV_DONTFORK, so nothing may allocate between undoing that and the fork.
 * The calls are compiled as straight-line code, because a loop or a JS call can be interrupted to allocate.
 */
export function surveyAddressSpace(): void {
  const calls: string[] = [];
  let from = FIRST_ADDRESS;
  const obstacles = deviceMappings().filter(({ start }) => start < LAST_ADDRESS);
  for (const { start, end } of [...obstacles, { start: LAST_ADDRESS, end: LAST_ADDRESS }]) {
    if (start > from) calls.push(`madvise(${from}n, ${start - from}n, ${MADV_DOFORK});`);
    from = end;
  }
  adviseAndFork = compileFunction(`${calls.join('')} return fork();`, ['madvise', 'fork']) as typeof adviseAndFork;
}

/** For a while, a fork fails unless the child's threads would fit too. Looking costs too much to do it always. */
export function expectShortage(): void {
  waryUntil = steadyNow() + WARY_MS;
}

/** Returns the child's pid, or 0 in the child: a working Node that has closed every descriptor but `kept`. */
export function forkProcess(kept: readonly number[]): number {
  keepYoungGenerationEmpty();
  runQueuedTasks();
  let wakeUps: number[];
  try {
    if (waryUntil > 0 && steadyNow() < waryUntil) checkChildCanStart();
    wakeUps = listPendingWakeUps();
    const pid = adviseAndFork(libc.madvise, libc.fork);
    if (pid < 0) throw errno() === EAGAIN ? processLimitError('fork') : systemError('fork');
    if (pid > 0) return pid;
  } catch (error) {
    expectShortage();
    throw error;
  }
  try {
    closeAllExcept(kept);
    renewEventLoop(wakeUps);
    forgetThreadPool();
    detachOpenFiles();
    refreshPid();
    reseed();
    keepBytecode(false);
    waryUntil = 0;
    libc.alarm(THREAD_START_SECONDS);
    leaveForkingState();
    libc.alarm(0);
  } catch (error) {
    // Thrown on, the error would land in the zygote's loop and make a second zygote of this child.
    process.stderr.write(`zygote: child ${libc.getpid()}: ${(error as Error).message}\n`);
    exitNow(1);
  }
  return 0;
}

/** Those of a child's first steps that the zygote can take itself without harm, so that V8 has them ready. */
export function rehearseFork(): void {
  enterForkingState();
  renewEventLoop(listPendingWakeUps());
  refreshPid();
  reseed();
  keepBytecode(false);
  leaveForkingState();
}
