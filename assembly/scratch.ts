import { allocate } from './arena';

let inputAt: usize = 0;
let inputCapacity: u32 = 0;
let outputAt: usize = 0;
let outputCapacity: u32 = 0;

/** Where the host puts the argument of its next call. Doubling bounds what outgrown blocks waste. */
export function reserveInput(size: u32): usize {
  if (size >= inputCapacity) {
    const capacity = max(max(size + 1, inputCapacity << 1), 512);
    inputAt = allocate(capacity);
    inputCapacity = capacity;
  }
  return inputAt;
}

export function reserveOutput(size: u64): usize {
  if (size >= outputCapacity) {
    const capacity = max<u64>(size + 1, u64(outputCapacity) << 1);
    outputAt = allocate(capacity);
    outputCapacity = u32(capacity);
  }
  return outputAt;
}

/** The result of the last call that gave more than one number. */
export function output(): usize {
  return outputAt;
}

/** Lets go of both blocks, so that the pages they are on can be frozen. */
export function abandonScratch(): void {
  inputCapacity = 0;
  outputCapacity = 0;
}
