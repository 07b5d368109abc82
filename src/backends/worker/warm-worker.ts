// One Web Worker, from its start to its end.
import { exitError, type Running } from '../../client/backend';
import type { WarmChild } from '../../client/warm-pool';
import type { Ending } from '../../protocol/ending';
import { type Outcome, unwrap } from '../../protocol/thrown';
import type { Order, Report, Setup } from './messages';

export class WarmWorker implements WarmChild, Running {
  readonly ready: Promise<void>;
  readonly started: Promise<{ pooled: boolean }>;
  readonly exited: Promise<Ending & { result?: Outcome }>;
  onMessage: (message: unknown) => void = () => {};
  hasEnded = false;
  private readonly port: MessagePort;
  private pooled = false;
  private end: (ending: Ending & { result?: Outcome }) => void = () => {};

  constructor(script: string, setup: Setup) {
    const worker = new Worker(script, { type: 'module', name: 'zygote' });
    const { port1, port2 } = new MessageChannel();
    const reports = new EventTarget();
    const next = <T>(kind: string): Promise<T> =>
      new Promise((resolve) =>
        reports.addEventListener(kind, (event) => resolve((event as CustomEvent).detail), { once: true }),
      );
    this.port = port1;
    this.exited = new Promise((resolve) => {
      this.end = (ending) => {
        this.hasEnded = true;
        worker.terminate();
        port1.close();
        resolve(ending);
      };
    });
    const orEnd = <T>(promise: Promise<T>, when: string): Promise<T> =>
      Promise.race([promise, this.exited.then((ending) => Promise.reject(exitError('the worker', ending, when)))]);
    // An event without a message says that the script itself was refused.
    const refused = new Promise<never>((_, reject) => {
      worker.onerror = ({ message }) =>
        message ?? reject(new Error('cannot start a worker. A Content-Security-Policy must allow "worker-src blob:".'));
    });
    this.ready = orEnd(Promise.race([next<Outcome>('preloaded'), refused]), 'during the preload').then(
      (outcome) => void unwrap(outcome),
    );
    this.ready.catch(() => this.end({ code: 1, signal: null }));
    const started = next('started');
    this.started = this.ready
      .then(() => orEnd(started, 'before it could start the job'))
      .then(() => ({ pooled: this.pooled }));
    this.started.catch(() => {});
    port1.onmessage = ({ data }: MessageEvent<Report>) => {
      if ('message' in data) this.onMessage(data.message);
      else if ('exit' in data) this.end({ code: data.exit, signal: null, result: data.result });
      else for (const [kind, detail] of Object.entries(data)) reports.dispatchEvent(new CustomEvent(kind, { detail }));
    };
    worker.postMessage(setup, [port2]);
  }

  setIdle(): void {}

  /** Sends its one request, as soon as it is ready. */
  begin(order: Extract<Order, { request: unknown }>, transfer: Transferable[] = []): void {
    this.pooled = order.pooled;
    if (order.pooled) this.send(order, transfer);
    else
      this.ready.then(
        () => this.send(order, transfer),
        () => {},
      );
  }

  send(order: Order, transfer: Transferable[] = []): void {
    this.port.postMessage(order, transfer);
  }

  /** A worker has no signals. It is terminated whichever is named, even in a loop. */
  kill(signal: string): void {
    this.end({ code: null, signal });
  }

  async terminate(): Promise<void> {
    this.kill('SIGKILL');
  }
}
