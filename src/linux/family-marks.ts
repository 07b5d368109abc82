// The numbers that tell families apart.
import { randomBytes } from 'node:crypto';
import { FIRST_MARK } from './family';

/** Marks count up from a random start, so that those of two programs do not meet. A pid would come again. */
export function firstMark(): number {
  return FIRST_MARK + randomBytes(6).readUIntBE(0, 6);
}
