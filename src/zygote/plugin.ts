import type { Launch } from './launch';
import type { Step } from './select-loop';
import type { ZygoteServer } from './zygote-server';

/** What a background zygote of `zygote run` adds to the boot sequence, the loop and a child's start. */
export interface Service {
  /** Must call `load`, which does the usual preload. */
  preload(load: () => Promise<void>): Promise<void>;
  /** The start has failed. */
  fail(error: Error): void;
  /** When the zygote is ready, and after each SIGCHLD. */
  tend(server: ZygoteServer): Step;
  /** The zygote takes no more requests. */
  retire(): void;
  /** In an idle child: whatever makes its run quicker. */
  prepareChild(): void;
  /** In a child, before its client is told that it runs. Throws to decline the request. */
  admit(launch: Launch): void;
  /** In a child: runs the job. */
  start(launch: Launch): void;
}
