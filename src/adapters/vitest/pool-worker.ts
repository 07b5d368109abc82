// One of Vitest's workers: a child of a zygote, or else a worker of Vitest's own `forks`.
import { EventEmitter } from 'node:events';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PoolOptions, PoolWorker, WorkerRequest } from 'vitest/node';
import { isPreloadFailure } from '../../backends/fork/preload-failure';
import type { Child } from '../../client/types';
import { messageOf } from '../../runtime/usage';
import { type PoolSettings, runsAhead } from './options';
import { findObstacle } from './planning';
import { importVitest } from './vitest-files';
import { Zygotes } from './zygotes';

export const POOL_NAME = 'zygote';
/** As long as Vitest gives its own workers. */
const EXIT_WAIT_MS = 500;

type StartRequest = Extract<WorkerRequest, { type: 'start' }>;
type Line = Pick<PoolWorker, 'send' | 'stop'>;

export class ZygotePoolWorker implements PoolWorker {
  readonly name = POOL_NAME;
  readonly cacheFs = true;
  private readonly events = new EventEmitter();
  private readonly zygotes: Zygotes;
  private opening: Promise<Line | undefined> | undefined;
  private line: Line | undefined;

  constructor(
    private readonly options: PoolOptions,
    private readonly settings: PoolSettings,
  ) {
    this.zygotes = Zygotes.of(options.project.vitest);
  }

  on(event: string, listener: (...args: unknown[]) => void): void {
    this.events.on(event, listener);
  }

  off(event: string, listener: (...args: unknown[]) => void): void {
    this.events.off(event, listener);
  }

  deserialize(data: unknown): unknown {
    return data;
  }

  /** The process starts with the first request, which brings the config. */
  async start(): Promise<void> {}

  send(request: WorkerRequest): void {
    if (this.line) this.line.send(request);
    else if (request.type === 'start') this.opening = this.open(request).catch((error) => this.refuse(error));
    else void this.opening?.then((line) => line?.send(request));
  }

  async stop(): Promise<void> {
    await (await this.opening)?.stop();
  }

  private emit(event: string, ...args: unknown[]): void {
    if (this.events.listenerCount(event) > 0) this.events.emit(event, ...args);
  }

  /** Every other file would meet the same error. */
  private refuse(error: unknown): undefined {
    this.emit('message', { __vitest_worker_response__: true, type: 'started', error });
    if (isPreloadFailure(error)) void this.options.project.vitest.cancelCurrentRun('test-failure');
  }

  private async open(request: StartRequest): Promise<Line> {
    const child = await this.tryToFork(request);
    this.line = child ? this.attach(child) : await this.startPlainWorker();
    this.line.send(request);
    return this.line;
  }

  private async tryToFork({ context: { config }, traces }: StartRequest): Promise<Child | undefined> {
    const { options, settings } = this;
    const { vitest } = options.project;
    // A zygote would load the same, for nobody else.
    const isAlone = !vitest.config.watch && vitest.state.getPaths().length === 1;
    if (isAlone && !runsAhead(settings) && !settings.suggest) return undefined;
    let obstacle = findObstacle(options, config, traces?.enabled);
    try {
      if (obstacle === undefined) return await this.zygotes.fork(options, config, settings);
    } catch (error) {
      if (isPreloadFailure(error) && runsAhead(settings)) throw error;
      obstacle = messageOf(error).split('\n')[0];
    }
    this.zygotes.sayOnce(`using Vitest's own "forks" pool, because ${obstacle}`);
    return undefined;
  }

  private async startPlainWorker(): Promise<Line> {
    const { ForksPoolWorker } = await importVitest(this.options.distPath, './node');
    const worker: PoolWorker = new ForksPoolWorker(this.options);
    await worker.start();
    for (const event of ['message', 'error', 'exit']) worker.on(event, (...args) => this.emit(event, ...args));
    return worker;
  }

  private attach(child: Child): Line {
    const { outputStream, errorStream } = this.options.project.vitest.logger;
    const outputs = [
      child.stdout?.on('data', (chunk) => outputStream.write(chunk)),
      child.stderr?.on('data', (chunk) => errorStream.write(chunk)),
    ];
    child.on('message', (message) => {
      if (message?.zygoteImportCosts) this.zygotes.suggestions?.add(message);
      else this.emit('message', message);
    });
    const gone = child.exited.then(
      ({ code, signal }) => this.emit('exit', code, signal),
      (error) => this.emit('error', error),
    );
    return {
      send: (request) => void child.send(request),
      async stop() {
        const timer = setTimeout(() => child.kill('SIGKILL'), EXIT_WAIT_MS);
        child.kill();
        await gone;
        clearTimeout(timer);
        // A process that the test has left behind may hold the output open.
        const flushed = Promise.allSettled(outputs.map((stream) => stream && finished(stream)));
        await Promise.race([flushed, sleep(EXIT_WAIT_MS, undefined, { ref: false })]);
      },
    };
  }
}
