const MODULUS: u64 = 65521;
// The most blocks of 32 bytes whose sums fit in 32-bit lanes.
const BLOCKS_PER_ROUND: u32 = 1024;

function sumOfLanes(lanes: v128): u64 {
  const halves = i64x2.add(i64x2.extend_low_i32x4_u(lanes), i64x2.extend_high_i32x4_u(lanes));
  return u64(i64x2.extract_lane(halves, 0) + i64x2.extract_lane(halves, 1));
}

export function adler32(start: usize, size: u32): u32 {
  const end = start + size;
  let at = start;
  let a: u64 = 1;
  let b: u64 = 0;
  while (end - at >= 32) {
    const blocks = min(u32(end - at) >> 5, BLOCKS_PER_ROUND);
    let sums = i32x4.splat(0);
    let earlierSums = i32x4.splat(0);
    let weighted = i32x4.splat(0);
    for (const stop = at + (blocks << 5); at < stop; at += 32) {
      const first = v128.load8x8_u(at);
      const second = v128.load8x8_u(at, 8);
      const third = v128.load8x8_u(at, 16);
      const fourth = v128.load8x8_u(at, 24);
      // A byte counts 32 times down to once: 8 times for each later group of eight, and 8 to 1 within its own.
      const firstTwo = i16x8.add(first, second);
      const firstThree = i16x8.add(firstTwo, third);
      const all = i16x8.add(firstThree, fourth);
      const byGroup = i32x4.dot_i16x8_s(i16x8.add(i16x8.add(first, firstTwo), firstThree), i16x8.splat(8));
      weighted = i32x4.add(weighted, i32x4.add(byGroup, i32x4.dot_i16x8_s(all, i16x8(8, 7, 6, 5, 4, 3, 2, 1))));
      earlierSums = i32x4.add(earlierSums, sums);
      sums = i32x4.add(sums, i32x4.dot_i16x8_s(all, i16x8.splat(1)));
    }
    b = (b + (u64(blocks) * a + sumOfLanes(earlierSums)) * 32 + sumOfLanes(weighted)) % MODULUS;
    a = (a + sumOfLanes(sums)) % MODULUS;
  }
  for (; at < end; at++) {
    a += load<u8>(at);
    b += a;
  }
  return u32(((b % MODULUS) << 16) | (a % MODULUS));
}
