// The one way to make a zygote for a special purpose. The core calls these, and knows none of those who give them.
import { searchAfresh } from '../node/modules';
import type { AndroidRuntime } from '../runtime/android-runtime';
import type { Observer } from '../runtime/preload-steps';
import { applicationInit } from '../runtime/runtime-init';
import type { Launch } from './launch';
import type { SelectLoop, Step } from './select-loop';

/** What a plugin may do with its zygote. */
export interface ZygoteControl {
  readonly timers: Pick<SelectLoop, 'schedule' | 'cancel'>;
  countJobs(): number;
  /** Leaves the select loop for `task`, which says how much it has changed. Idle children are then replaced. */
  update(task: () => 'nothing' | 'little' | 'much'): Step;
  /** Takes no new clients, and exits once its children have. */
  retire(): Step;
}

/** Does the usual preload, or else `steps`, and names whatever that leaves behind. */
export type Load = (steps?: (observe: Observer) => Promise<void>) => Promise<void>;

export interface ZygotePlugin {
  /** The least time between a child's being taken from the pool and the next fork. */
  readonly refillDelay: number;
  readonly retiresOnHangUp: boolean;
  /** Steps that children will take too: a few times in the zygote, and then once in each idle child. */
  rehearse(isInChild: boolean): unknown;
  /** Must call `load`. */
  preload(load: Load): Promise<void>;
  /** When the zygote is ready, after each SIGCHLD, and after an update. */
  tend(zygote: ZygoteControl): Step;
  /** The zygote takes no more requests, or has failed to start. */
  stop(removeSockets: () => void, failure?: Error): void;
  /** In a child, before its client is told that it runs. Throws to decline the request. */
  admit(launch: Launch): void;
  /** In a child: starts the script or class. */
  start(launch: Launch, runtime: AndroidRuntime): void;
}

/** An ordinary zygote. A plugin replaces some of these. */
export const PLAIN_ZYGOTE: ZygotePlugin = {
  refillDelay: 0,
  retiresOnHangUp: false,
  rehearse: () => searchAfresh('fastest-levenshtein'),
  preload: (load) => load(),
  tend() {},
  stop: (removeSockets) => removeSockets(),
  admit({ request }) {
    if (request.extension?.run) throw new Error('"zygote run" has zygotes of its own');
  },
  start: ({ request }, runtime) => applicationInit(runtime, request.remainingArgs),
};
