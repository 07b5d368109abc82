// system_server's side of the two zygotes, between which an app's ABI chooses.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ZygoteProcess } from '../backends/fork/zygote-process';
import { decodeInt, decodeText } from '../protocol/reply';
import { Log } from '../runtime/log';
import { messageOf } from '../runtime/usage';
import type { SystemContext } from './context';

const CONNECT_WAIT_MS = 20_000;
const CONNECT_RETRY_MS = 5;

const log = new Log('ZygoteProcess');

export class Zygotes {
  private readonly primary: ZygoteProcess;
  private readonly secondary: ZygoteProcess;
  private secondaryAbis: string[] = [];

  constructor(
    private readonly context: SystemContext,
    socketName: string,
    private readonly primaryAbis: readonly string[],
  ) {
    const open = (name: string): ZygoteProcess =>
      new ZygoteProcess(
        context.files.resolve(`/dev/socket/${name}`),
        undefined,
        async () => new Error(`Error connecting to zygote through socket ${name}`),
      );
    this.primary = open(socketName);
    this.secondary = open(socketName === 'zygote' ? 'zygote_secondary' : 'zygote');
  }

  /** There is one if init has made its socket, or is about to again. After 20 s the boot goes on without it. */
  async waitForSecondaryZygote(): Promise<void> {
    const isExpected =
      existsSync(this.secondary.socketPath) ||
      this.context.properties.get('init.svc.zygote_secondary') === 'restarting';
    if (!isExpected) return;
    const patience = AbortSignal.timeout(CONNECT_WAIT_MS);
    for (let isFirst = true; !patience.aborted; isFirst = false) {
      try {
        this.secondaryAbis = (await this.secondary.query('--query-abi-list', decodeText, patience)).split(',');
        return;
      } catch (error) {
        if (isFirst) log.i(`Got error connecting to zygote, retrying. msg= ${messageOf(error)}`);
        await sleep(CONNECT_RETRY_MS);
      }
    }
    log.e('Failed to connect to Zygote through socket zygote_secondary');
  }

  /** Has a lazy secondary zygote do its preload, which nobody waits for. */
  preloadSecondary(): void {
    if (this.secondaryAbis.length === 0) return;
    const decode = (reply: Buffer): number | undefined => (reply.length < 4 ? undefined : decodeInt(reply));
    this.secondary
      .query('--preload-default', decode, new AbortController().signal)
      .catch((error) => log.e(`Unable to preload default resources: ${messageOf(error)}`));
  }

  forAbi(abi: string | undefined): ZygoteProcess {
    if (abi === undefined || this.primaryAbis.includes(abi)) return this.primary;
    if (this.secondaryAbis.includes(abi)) return this.secondary;
    throw new Error(
      `Unsupported zygote ABI: ${abi}. There are: ${[...this.primaryAbis, ...this.secondaryAbis].join(', ')}.`,
    );
  }
}
