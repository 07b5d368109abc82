// The thread in which Node runs the module hooks of `--loader` and `module.register`. A child does not have it.
import { MessageChannel, MessagePort, type Worker } from 'node:worker_threads';
import { catchWorker, HOOKS_MODULE, type HookRecord, hasLoaderThread, takeRecord } from './hook-record';
import { type Internal, requireInternal } from './internals';
import { HAS_OTHER_LOADER_OPTION, isTypeScriptLoader } from './typescript-loaders';

const REQUESTS = ['makeAsyncRequest', 'makeSyncRequest'];
const record = takeRecord();

/** The thread of a TypeScript loader. It ends before a fork, and whoever needs it again starts another. */
class RestartableThread {
  private worker: Worker | undefined;
  /** Node's handle on a thread that was started here. */
  private proxy: Internal | undefined;
  private readonly pending = new Set<Promise<unknown>>();
  /** So a child that imports only what is preloaded needs no thread. */
  private readonly resolved = new Map<string, unknown>();
  private readonly requests: Internal = {};

  constructor(
    { worker, registrations }: HookRecord,
    private readonly HooksProxy: Internal,
    private readonly known = registrations,
  ) {
    this.worker = worker;
    const thread = this;
    for (const name of REQUESTS) {
      this.requests[name] = HooksProxy.prototype[name];
      HooksProxy.prototype[name] = function (this: Internal, ...args: unknown[]): unknown {
        return thread.ask(this, name, args);
      };
    }
  }

  get isBusy(): boolean {
    return this.pending.size > 0;
  }

  async stop(): Promise<void> {
    const { worker } = this;
    this.worker = undefined;
    // Node's listener would end the process.
    await worker?.off('exit', process.exit).terminate();
  }

  private ask(first: Internal, name: string, args: unknown[]): unknown {
    const key = /^resolve/.test(args[0] as string) ? JSON.stringify(args.slice(2)) : '';
    const isAsync = name === 'makeAsyncRequest';
    if (this.resolved.has(key)) return isAsync ? Promise.resolve(this.resolved.get(key)) : this.resolved.get(key);
    if (!this.worker) this.start();
    const answer = this.requests[name].apply(this.proxy ?? first, args);
    if (args[0] === 'register') this.noteRegistration(args);
    const remember = (value: unknown): unknown => key && this.resolved.set(key, value);
    if (isAsync) {
      this.pending.add(answer);
      void answer.then(remember, () => {}).then(() => this.pending.delete(answer));
    } else remember(answer);
    return answer;
  }

  /** One that the preload makes. */
  private noteRegistration([, transferList = [], specifier, parentURL, data]: unknown[]): void {
    const registration = { specifier, parentURL, data, transferList } as HookRecord['registrations'][number];
    this.resolved.clear();
    // Any other keeps the thread, and with that the zygote from forking.
    if (isOfTypeScriptLoader(registration)) this.known.push(registration);
    else restartable = undefined;
  }

  private start(): void {
    this.worker = catchWorker(() => {
      this.proxy = Reflect.construct(this.HooksProxy as never, []);
    });
    for (const { specifier, parentURL, data } of this.known) {
      // A port carries news for the loader's own API, which nobody is waiting for.
      const fields = Object.entries(data ?? {}).filter(([, value]) => value instanceof MessagePort);
      const ports = Object.fromEntries(fields.map(([name]) => [name, new MessageChannel().port2]));
      const fresh = fields.length > 0 ? { ...(data as object), ...ports } : data;
      this.requests.makeSyncRequest.call(this.proxy, 'register', Object.values(ports), specifier, parentURL, fresh);
    }
  }
}

let restartable: RestartableThread | undefined;

function isOfTypeScriptLoader({ specifier, parentURL }: HookRecord['registrations'][number]): boolean {
  return isTypeScriptLoader(specifier) || (specifier.startsWith('.') && isTypeScriptLoader(parentURL));
}

/** Whether there are hooks in a thread that a child could not set up again. */
export function hasLastingLoaderThread(): boolean {
  if (!hasLoaderThread()) return false;
  return !record?.worker || HAS_OTHER_LOADER_OPTION || !record.registrations.every(isOfTypeScriptLoader);
}

/** `require` still works in a child. An `import` would wait for ever, so it fails. */
function refuseImportsInChildren(prototype: Internal): void {
  const { pid } = process;
  for (const name of REQUESTS) {
    const ask = prototype[name];
    prototype[name] = function (this: unknown, ...args: unknown[]): unknown {
      if (process.pid === pid) return ask.apply(this, args);
      throw new Error(
        'cannot import in a forked child: module hooks run in a thread of the zygote. Use backend "spawn".',
      );
    };
  }
}

/** Call once, before the preload. */
export function takeOverLoaderThread(): void {
  if (!hasLoaderThread()) return;
  const HooksProxy = Object.values(requireInternal(HOOKS_MODULE)).find(({ prototype }) => prototype?.makeAsyncRequest);
  if (hasLastingLoaderThread()) refuseImportsInChildren(HooksProxy.prototype);
  else restartable = new RestartableThread(record as HookRecord, HooksProxy);
}

export const isLoaderThreadBusy = (): boolean => restartable?.isBusy ?? false;

export const stopLoaderThread = (): Promise<void> | undefined => restartable?.stop();
