// Each table has an instance to itself, so nothing is freed here: the memory goes when the host drops the table.

const PAGE: usize = 0x10000;
// Past 2 GiB an address would reach the host as a negative number.
const LIMIT: u64 = 0x7fff0000;
// Vector loads may run this far past the end of the last block.
const SLACK: u64 = 128;

declare function outOfMemory(): void;

let top: usize = 0;

function alignedTop(alignment: usize): usize {
  return (max(top, __heap_base) + alignment - 1) & ~(alignment - 1);
}

/** Returns zeroed memory. Blocks whose sizes are multiples of 8 follow each other with no gap. */
export function allocate(size: u64): usize {
  const start = alignedTop(8);
  const end = u64(start) + size;
  if (end > LIMIT) outOfMemory();
  const pages = memory.size();
  const missing = i32((end + SLACK + PAGE - 1) / PAGE) - pages;
  // Growing is slow and detaches the host's views, so it is done in large steps where there is room.
  if (missing > 0 && memory.grow(max(missing, pages >> 1)) < 0 && memory.grow(missing) < 0) outOfMemory();
  top = usize(end);
  return start;
}

/** Keeps later blocks off the pages in use, for any system page size up to 64 KiB. */
export function startNewPage(): usize {
  top = alignedTop(PAGE);
  return top;
}
