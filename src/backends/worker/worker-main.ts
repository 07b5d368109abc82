// A worker's own code: it does the preload, waits for its one request, and runs it.
import { useCompiledCore } from '../../core/instance';
import { JniTable } from '../../core/jni-table';
import { RequestReader } from '../../protocol/request';
import { describeThrownWith, type Outcome } from '../../protocol/thrown';
import { parseZygoteArguments } from '../../protocol/zygote-arguments';
import { callExport, findExport, runHooks, unsendableResult } from '../../runtime/exports';
import { type Host, installHost } from '../../runtime/host';
import { setLogLevel } from '../../runtime/log';
import { runPreload, unobserved } from '../../runtime/preload-steps';
import { BROWSER_RULES, locateFault } from './clone-rules';
import { JobChannel } from './job-channel';
import type { Order, Report, Setup } from './messages';
import { findTransferables } from './transferables';
import { WorkerLoader } from './worker-loader';

const scope = self as unknown as DedicatedWorkerGlobalScope;
const closeScope = scope.close.bind(scope);

const thrown = (error: unknown): Outcome => ({ thrown: describeThrownWith(BROWSER_RULES, error) });

class Job {
  private readonly channel = new JobChannel(scope, (message, transfer) => this.report({ message }, transfer));
  private isCall = false;

  constructor(
    private readonly port: MessagePort,
    private readonly host: Host,
    private readonly loader: WorkerLoader,
  ) {
    port.onmessage = ({ data }) => this.obey(data);
  }

  report(report: Report, transfer: Transferable[] = []): void {
    this.port.postMessage(report, transfer);
  }

  private obey(order: Order): void {
    if ('message' in order) this.channel.receive(order.message);
    else if ('disconnect' in order) this.channel.disconnect();
    else this.run(order).catch((error) => (this.isCall ? this.fail(error) : reportError(error)));
  }

  private async run({ request, pooled, call }: Extract<Order, { request: unknown }>): Promise<void> {
    const reader = new RequestReader();
    reader.push(request);
    const {
      remainingArgs: [, url = '', ...args],
      rlimits,
      runtimeFlags,
    } = parseZygoteArguments(reader.next() ?? []);
    this.isCall = call !== undefined;
    this.host.request = { rlimits, runtimeFlags, pooled };
    this.report({ started: true });
    scope.close = () => this.exit(0);
    scope.addEventListener('error', (event) => this.onUncaught(event, event.error));
    scope.addEventListener('unhandledrejection', (event) => this.onUncaught(event, event.reason));
    await runHooks(this.host.afterFork);
    const { value: exports } = await this.loader.load({ url });
    if (call) return this.answer(call.name, await callExport(exports, url, call.name, call.args));
    await findExport(exports, 'main')?.(args);
    this.channel.whenUnheard(() => this.exit(0));
  }

  /** The worker ends with this, so whatever can be moved is. */
  private answer(name: string, value: unknown): void {
    const report = { exit: 0, result: { value } };
    try {
      this.report(report, findTransferables(value));
    } catch {
      try {
        this.report(report);
      } catch (cause) {
        throw unsendableResult(name, locateFault('result', value, findTransferables(value), cause));
      }
    }
    closeScope();
  }

  /** The job's own listeners come first, and may say that they have handled it. */
  private onUncaught(event: Event, error: unknown): void {
    if (this.isCall) event.preventDefault();
    if (this.isCall) this.fail(error);
    else setTimeout(() => event.defaultPrevented || this.exit(1));
  }

  private fail(error: unknown): void {
    this.report({ exit: 1, result: thrown(error) });
    closeScope();
  }

  private exit(code: number): void {
    this.report({ exit: code });
    closeScope();
  }
}

async function prepare(setup: Setup, port: MessagePort): Promise<void> {
  useCompiledCore(setup.core);
  setLogLevel(setup.log);
  const loader = new WorkerLoader(setup);
  const host = installHost(Object.assign(new JniTable(), { checkJni: setup.checkJni }), (name) =>
    loader.preloaded(name),
  );
  const job = new Job(port, host, loader);
  const now = performance.now.bind(performance);
  await runPreload({ loader, host, findEntries: async () => setup.entries, warmup: setup.warmup, now }, unobserved);
  loader.table.freeze();
  job.report({ preloaded: { value: undefined } });
}

scope.addEventListener(
  'message',
  ({ data, ports }) => {
    const port = ports[0] as MessagePort;
    prepare(data, port).catch((error) => port.postMessage({ preloaded: thrown(error) } satisfies Report));
  },
  { once: true },
);
