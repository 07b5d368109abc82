// One Node of the spawn backend, from its start to its exit.
import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { exitError, type Running, type Start } from '../../client/backend';
import type { StartSettings } from '../../client/start-options';
import type { Recipe, WarmChild } from '../../client/warm-pool';
import type { Guardian } from '../../linux/guardian';
import { addressSpaceFlags, checkCanSpawn } from '../../linux/resource-limits';
import type { ExitStatus } from '../../linux/wait-status';
import { FrameReader } from '../../node/streams';
import { type Outcome, unwrap } from '../../protocol/thrown';
import { decodeBody, encodeFrame, FRAME_HEADER } from '../../runtime/outcome';
import type { Kinship } from './kinship';
import { awaitExcess, memoryOf } from './memory-limit';
import { CONTROL_FD, type Order, type Report } from './messages';

type Kind = 'preloaded' | 'started' | 'result';

function newSlot() {
  let settle = (_report?: Report): void => {};
  const promise = new Promise<Report | undefined>((resolve) => {
    settle = resolve;
  });
  return { promise, settle };
}

/** Resolves once the marker has been read. What came before it goes to `heard`, and the stream is left paused. */
function skipPreloadOutput(stream: Readable, marker: Buffer, heard: NodeJS.WritableStream | undefined): Promise<void> {
  let held: Buffer = Buffer.alloc(0);
  return new Promise((resolve) => {
    const onData = (chunk: Buffer): void => {
      held = Buffer.concat([held, chunk]);
      const at = held.indexOf(marker);
      const done = at >= 0 ? at : Math.max(0, held.length - marker.length);
      heard?.write(held.subarray(0, done));
      held = held.subarray(at >= 0 ? at + marker.length : done);
      if (at < 0) return;
      stream.pause().off('data', onData).off('end', onEnd).unshift(held);
      resolve();
    };
    const onEnd = (): void => {
      heard?.write(held);
      resolve();
    };
    stream.on('data', onData).on('end', onEnd);
  });
}

export class SpawnedNode implements WarmChild, Running {
  readonly process: ChildProcess;
  readonly ready: Promise<void>;
  readonly exited: Promise<ExitStatus>;
  readonly started: Promise<Start>;
  isOverMemory = false;
  onMessage: ((message: unknown) => void) | undefined;
  private readonly control: Socket;
  private readonly reports = { preloaded: newSlot(), started: newSlot(), result: newSlot(), closed: newSlot() };
  private pooled = false;
  /** What becomes of the processes that it has started. */
  private family: 'held' | 'doomed' | 'released' = 'held';

  /** A descriptor cannot be handed to a process later, so a job that wants `stdin` gets a Node of its own. */
  constructor(
    { vm, cwd, env, execArgv }: StartSettings,
    { preloads, isFirst }: Recipe,
    private readonly kinship: Kinship,
    private readonly guardian: Guardian | undefined,
    stdin: 'pipe' | number = 'pipe',
  ) {
    const args = [...addressSpaceFlags(), ...execArgv, join(__dirname, 'spawn-main.js')];
    const [command, ...words] = [...(kinship.prefix ?? []), process.execPath, ...args];
    checkCanSpawn(5);
    this.process = spawn(command as string, words, {
      cwd,
      env,
      // On Windows a plain pipe cannot be written while a read waits. Elsewhere the two kinds are one.
      stdio: [stdin, 'pipe', 'pipe', 'ipc', 'overlapped'],
      serialization: 'advanced',
      windowsHide: true,
      detached: kinship.detached,
    });
    this.guard('watch', 'node');
    this.guard('watch', 'family');
    const failed = new Promise<never>((_, reject) => this.process.on('error', reject));
    this.exited = new Promise((resolve) => {
      this.process.on('exit', (code, signal) => resolve(this.settleFamily().then(() => ({ code, signal }))));
      failed.catch(() => this.process.pid === undefined && resolve({ code: 127, signal: null }));
    });
    // Without descriptors to spare, Node leaves the streams out.
    this.control = this.process.stdio?.[CONTROL_FD] as Socket;
    this.ready = this.control ? Promise.race([this.prepare(vm, preloads, isFirst), failed]) : failed;
    this.started = this.ready
      .then(() => this.expect('started', 'before it could start the job'))
      .then(() => ({ pid: this.process.pid, pooled: this.pooled }));
    this.started.catch(() => {});
  }

  setIdle(isIdle: boolean): void {
    for (const part of [this.process, this.process.channel, ...(this.process.stdio ?? [])])
      (part as Socket | null)?.[isIdle ? 'unref' : 'ref']?.();
  }

  /** Sends its one request, as soon as it is ready. */
  begin(request: Uint8Array, call: Uint8Array | undefined, pooled: boolean, maxMemory?: number): void {
    const send = (): void => this.send({ request, call, pooled });
    this.pooled = pooled;
    if (pooled && maxMemory === undefined) send();
    else this.ready.then(() => this.limitMemory(maxMemory)).then(send, () => {});
  }

  async result(label: string): Promise<Outcome> {
    const { result } = (await this.expect('result', `before ${label} returned`)) as { result: Uint8Array };
    // An `exit` listener may send messages too.
    await this.reports.closed.promise;
    return decodeBody(result.subarray(FRAME_HEADER));
  }

  /** Signals the Node, and has its family follow it. */
  end(signal: number): void {
    const { pid } = this.process;
    // Just after a spawn has failed, Node would signal pid 0, which is this program's own group.
    if (pid === undefined || !this.isRunning()) return;
    if (this.family !== 'released') {
      this.family = 'doomed';
      this.kinship.beforeEnd?.(pid, signal);
    }
    this.kill(signal);
  }

  /** Windows has no signals. Node ends a process there for a few of their names, and throws for the others. */
  kill(signal: number): boolean {
    const { SIGINT, SIGTERM, SIGKILL } = constants.signals;
    const isKnown = process.platform !== 'win32' || [0, SIGINT, SIGTERM].includes(signal);
    return this.process.pid !== undefined && this.process.kill(isKnown ? signal : SIGKILL);
  }

  async terminate(): Promise<void> {
    this.setIdle(false);
    this.end(constants.signals.SIGKILL);
    await this.exited;
  }

  private isRunning(): boolean {
    return this.process.exitCode === null && this.process.signalCode === null;
  }

  /** Resolves once it knows what the Node holds before its job. */
  private async limitMemory(maxMemory: number | undefined): Promise<void> {
    if (maxMemory === undefined) return;
    const pid = this.process.pid as number;
    void awaitExcess(pid, (await memoryOf(pid)) + maxMemory, () => this.isRunning()).then((isOver) => {
      this.isOverMemory = isOver;
      if (isOver) this.end(constants.signals.SIGKILL);
    });
  }

  private guard(action: 'watch' | 'forget', what: 'node' | 'family'): void {
    const { pid } = this.process;
    const id = pid === undefined || what === 'node' ? pid : this.kinship.guardId?.(pid);
    if (id !== undefined) this.guardian?.[action](id);
  }

  private releaseFamily(): void {
    if (this.family !== 'released') this.guard('forget', 'family');
    this.family = 'released';
  }

  private async settleFamily(): Promise<void> {
    this.guard('forget', 'node');
    if (this.family === 'doomed') await this.kinship.afterEnd?.(this.process.pid as number);
    this.releaseFamily();
  }

  private async prepare(vm: StartSettings['vm'], preloads: boolean, isFirst: boolean): Promise<void> {
    const frames = new FrameReader();
    const marker = randomUUID();
    this.control.on('data', (chunk) => {
      for (const body of frames.push(chunk)) {
        const report = decodeBody<Report>(body);
        // The call has ended by itself, though its caller may close the handle before the Node has exited.
        if ('result' in report && this.family === 'held') this.releaseFamily();
        if ('message' in report)
          this.onMessage?.(decodeBody<{ message: unknown }>(report.message.subarray(FRAME_HEADER)).message);
        else this.reports['failed' in report ? 'started' : (Object.keys(report)[0] as Kind)].settle(report);
      }
    });
    this.control.on('close', () => {
      for (const { settle } of Object.values(this.reports)) settle();
    });
    for (const stream of this.process.stdio) stream?.on('error', () => {});
    this.send({ vm: preloads ? vm : { ...vm, preload: [], preloadedClasses: undefined, warmup: undefined }, marker });
    const outputs = (['stdout', 'stderr'] as const).map((name) =>
      skipPreloadOutput(this.process[name] as Readable, Buffer.from(marker), isFirst ? process[name] : undefined),
    );
    await this.expect('preloaded', 'during the preload');
    await Promise.all(outputs);
  }

  private send(order: Order): void {
    this.control.write(encodeFrame(order));
  }

  /** Throws the error that the report holds, or how the process has ended without one. */
  private async expect(kind: Kind, when: string): Promise<Report> {
    const report = await this.reports[kind].promise;
    if (!report) throw exitError(`the child (pid ${this.process.pid})`, await this.exited, when);
    if ('preloaded' in report) unwrap(report.preloaded);
    if ('failed' in report) unwrap(report.failed);
    return report;
  }
}
