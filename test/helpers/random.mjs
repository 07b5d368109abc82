/** A repeatable source of floats in [0, 1): a counter, scrambled by multiplying and folding. */
export function seededRandom(seed) {
  let counter = seed | 0;
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let bits = counter;
    for (const shift of [16, 13, 15]) bits = Math.imul(bits ^ (bits >>> shift), 0x2c1b3c6d);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

export function randomBelow(random, limit) {
  return Math.floor(random() * limit);
}

export function pick(random, items) {
  return items[randomBelow(random, items.length)];
}

/** Up to `maxCount` of the pieces, joined. */
export function randomText(random, pieces, maxCount) {
  return Array.from({ length: randomBelow(random, maxCount + 1) }, () => pick(random, pieces)).join('');
}
