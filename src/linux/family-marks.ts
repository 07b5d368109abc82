// The numbers that tell families apart.
import { randomBytes } from 'node:crypto';
import { FIRST_MARK } from './family';

/** Marks count up from a random start, so that those of two programs do not meet. A pid would come again. */
export function firstMark(random: Buffer = randomBytes(6)): number {
  return FIRST_MARK + random.readUIntBE(0, 6);
}
