// The fork backend: a zygote of this program's, which is replaced if it dies, or one that is running elsewhere.
import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Backend, type Call, codeOf, type Launcher } from '../../client/backend';
import { checkForkOptions, checkPath, describeJob, type Job } from '../../client/job';
import { encodeCall } from '../../client/messages';
import type { StartSettings } from '../../client/start-options';
import type { Child, ForkOptions } from '../../client/types';
import { writablePrivateFolder } from '../../linux/private-folder';
import { decodeInt, decodeText } from '../../protocol/reply';
import { PRIMARY_SOCKET_NAME } from '../../protocol/sockets';
import { UsageError } from '../../runtime/usage';
import { exchangeCall } from './call';
import { ChildProcess } from './child';
import { type EmbeddedZygote, lostError, startEmbeddedZygote } from './embedded-zygote';
import { type Launched, ZygoteProcess } from './zygote-process';

/** A zygote that is doing a lazy preload answers late. */
const CONNECT_WAIT_MS = 60_000;
/** One that dies younger than this is replaced only when a job needs it, so that a crash at the start cannot loop. */
const MIN_LIFE_MS = 1000;

export class ConnectedBackend implements Backend<Child, ForkOptions> {
  readonly name = 'fork';
  readonly lacks = ['transfer'];
  readonly checkModule = checkPath;
  pid = 0;

  constructor(protected client: ZygoteProcess) {}

  get socketPath(): string {
    return this.client.socketPath;
  }

  prepareFork(name: string, args: string[], options: ForkOptions): Launcher<Child> {
    const { serialization, killSignal } = checkForkOptions(options);
    const job = describeJob(name, args, options, serialization);
    return async (signal) => {
      const launched = await this.start(job, signal);
      const { session } = launched;
      const child = new ChildProcess(launched, serialization);
      const abort = (): unknown => (child.pid === 0 ? session.terminate() : session.signal(killSignal));
      return { running: session, outcome: session.started.then((start) => Object.assign(child, start)), abort };
    };
  }

  prepareCall(call: Call, options: ForkOptions): Launcher<unknown> {
    const frame = encodeCall(call);
    const job = describeJob(call.module, [], options, 'call');
    return async (signal) => {
      const launched = await this.start(job, signal);
      return {
        running: launched.session,
        outcome: exchangeCall(launched, frame, call),
        abort: () => launched.session.terminate(),
      };
    };
  }

  preload(signal: AbortSignal): Promise<boolean> {
    return this.client.query(
      '--preload-default',
      (reply) => (reply.length < 4 ? undefined : decodeInt(reply) === 0),
      signal,
    );
  }

  async stop(): Promise<void> {}

  protected start(job: Job, signal: AbortSignal): Promise<Launched> {
    return this.client.start(job, signal);
  }
}

class EmbeddedBackend extends ConnectedBackend {
  restarts = 0;
  private readonly stopping = new AbortController();
  private zygote: EmbeddedZygote | undefined;
  private starting: Promise<void> | undefined;

  constructor(
    private settings: StartSettings,
    private readonly socketDir: string,
  ) {
    super(
      new ZygoteProcess(join(socketDir, PRIMARY_SOCKET_NAME), undefined, async (cause) =>
        lostError('the zygote has not started', cause),
      ),
    );
  }

  /** Starts a zygote unless one is there or on its way. */
  revive(): Promise<void> {
    this.starting ??= this.startZygote().catch((error) => {
      this.starting = undefined;
      throw error;
    });
    return this.starting;
  }

  mayRetry(error: unknown): boolean {
    return codeOf(error) === 'ERR_ZYGOTE_LOST';
  }

  override async preload(signal: AbortSignal): Promise<boolean> {
    await this.revive();
    const wasNeeded = await super.preload(signal);
    this.settings = { ...this.settings, lazyPreload: false };
    return wasNeeded;
  }

  override async stop(): Promise<void> {
    this.stopping.abort();
    await this.starting?.catch(() => {});
    await this.zygote?.stop();
  }

  protected override async start(job: Job, signal: AbortSignal): Promise<Launched> {
    if (!this.zygote)
      await Promise.race([this.revive(), new Promise((resolve) => signal.addEventListener('abort', resolve))]);
    signal.throwIfAborted();
    return super.start(job, signal);
  }

  private async startZygote(): Promise<void> {
    const zygote = await startEmbeddedZygote(this.settings, this.socketDir, this.stopping.signal);
    const born = performance.now();
    if (this.pid !== 0) this.restarts++;
    this.zygote = zygote;
    this.pid = zygote.pid;
    void zygote.gone.then(() => {
      this.zygote = undefined;
      this.starting = undefined;
      if (!this.stopping.signal.aborted && performance.now() - born > MIN_LIFE_MS) this.revive().catch(() => {});
    });
    const explainLoss = async (cause?: unknown): Promise<Error> =>
      (await zygote.awaitExit()) ?? lostError('the zygote closed the connection', cause);
    this.client = new ZygoteProcess(this.socketPath, undefined, explainLoss);
  }
}

export async function startForkBackend(settings: StartSettings): Promise<Backend<Child, ForkOptions>> {
  const backend = new EmbeddedBackend(
    settings,
    join(writablePrivateFolder(), `${process.pid}-${randomBytes(4).toString('hex')}`),
  );
  await backend.revive();
  return backend;
}

export async function attachToZygote(path: string, uid?: number): Promise<Backend<Child, ForkOptions>> {
  const shown = path.startsWith('@') ? path : resolve(path);
  if (!path.startsWith('@') && statSync(shown, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(`${shown} is a folder. The socket in it is ${join(shown, PRIMARY_SOCKET_NAME)}.`);
  }
  const explainLoss = async (cause?: unknown): Promise<Error> =>
    cause
      ? lostError(`Error connecting to zygote: ${(cause as Error).message}. Is it running?`, cause)
      : lostError(`the zygote at ${shown} closed the connection`);
  const client = new ZygoteProcess(shown.replace(/^@/, '\0'), uid, explainLoss);
  const patience = AbortSignal.timeout(CONNECT_WAIT_MS);
  const reply = await client.query('--get-pid', decodeText, patience).catch((error) => {
    throw patience.aborted ? lostError(`${shown} did not answer within ${CONNECT_WAIT_MS / 1000} s`) : error;
  });
  return Object.assign(new ConnectedBackend(client), { pid: Number(reply) });
}
