// Node's built-in modules come with a code cache that V8 accepts only while its flags have their defaults.
import { setFlagsFromString } from 'node:v8';

/** The heap has been set up by now, so the flag has done its work. */
export function forgetHeapFlags(): void {
  setFlagsFromString('--min-semi-space-size=0');
}

/** What the warm-up has compiled must outlast any number of collections in the zygote. A child is a usual Node. */
export function keepBytecode(keep: boolean): void {
  setFlagsFromString(keep ? '--no-flush-bytecode' : '--flush-bytecode');
}

/** Has full collections move every object that can move, which packs the heap into as few chunks as it fits. */
export function evacuateEveryPage(evacuate: boolean): void {
  setFlagsFromString(`--${evacuate ? '' : 'no-'}compact-on-every-full-gc`);
}

/** Code that is optimized for the zygote's side of a fork would be thrown away again in every child. */
export function allowOptimizing(allow: boolean): void {
  setFlagsFromString(allow ? '--turbo-filter=* --maglev-filter=*' : '--turbo-filter=~ --maglev-filter=~');
}

/** By how much the heap may grow after a full collection before the next one begins. 0 leaves that to V8. */
export function setHeapGrowth(percent: number): void {
  setFlagsFromString(`--heap-growing-percent=${Math.round(percent)}`);
}
