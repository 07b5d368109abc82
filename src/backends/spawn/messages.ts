// What a spawned child and its parent say to each other, in frames on descriptor 4. Descriptor 3 is the job's channel.
import type { Outcome } from '../../protocol/thrown';
import type { VmOptions } from '../../runtime/vm-options';

export const CONTROL_FD = 4;

/** `marker` ends the preload's output on stdout and stderr. All that follows it is the job's. */
export type Order = { vm: VmOptions; marker: string } | { request: Uint8Array; call?: Uint8Array; pooled: boolean };

export type Report =
  { preloaded: Outcome } | { started: true } | { failed: Outcome } | { message: Uint8Array } | { result: Uint8Array };
