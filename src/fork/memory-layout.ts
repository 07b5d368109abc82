// Two changes of layout that make each fork, and each child's first steps, cheaper. Both may fail without harm.
import { readFileSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { declare, pointerAt, viewMemory } from '../linux/ffi';
import { libc } from '../linux/libc';
import { findMapping, pageBytes, wordsOf } from '../linux/memory';
import { procField } from '../linux/proc';

const PAGE = pageBytes();
/** What one page of page table entries maps. */
const HUGE_PAGE = PAGE * (PAGE / 8);
const [PROT_READ, PROT_WRITE, PROT_EXEC] = [1, 2, 4];
const MAP_PRIVATE_ANONYMOUS = 0x22;
const MADV_HUGEPAGE = 14;
const MREMAP_MAYMOVE_FIXED = 3;
const VTABLE_SLOTS = 16;

const mmap = declare('intptr_t mmap(void*, size_t, int, int, int, long)');
const munmap = declare('int munmap(uintptr_t, size_t)');
const mprotect = declare('int mprotect(uintptr_t, size_t, int)');
const mremap = declare('intptr_t mremap(uintptr_t, size_t, size_t, int, uintptr_t)');
const memcpy = declare('void memcpy(uintptr_t, uintptr_t, size_t)');

const roundUp = (address: number, unit: number): number => Math.ceil(address / unit) * unit;
const roundDown = (address: number, unit: number): number => address - (address % unit);

/**
 * V8 puts each 256 kB of its heap at an address of its own choosing, where it needs three page tables to itself,
 * and a fork copies them all. Without that hint the kernel packs the chunks, still from a random base.
 */
export function packHeapChunks(): void {
  const vtable = libc.dlsym(null, '_ZTVN2v84base13PageAllocatorE');
  const chooseAddress = libc.dlsym(null, '_ZN2v84base13PageAllocator17GetRandomMmapAddrEv');
  // Any function serves that takes one pointer, leaves it alone and returns 0.
  const returnNull = libc.dlsym(null, 'pthread_mutexattr_destroy');
  const mapping = findMapping(vtable, 8 * VTABLE_SLOTS);
  if (!mapping || !chooseAddress || !returnNull) return;
  const slot = wordsOf(vtable, VTABLE_SLOTS).find((address) => pointerAt(address) === chooseAddress);
  if (slot === undefined || mapping.access.includes('x')) return;
  if (mprotect(roundDown(slot, PAGE), PAGE, PROT_READ | PROT_WRITE) < 0) return;
  new BigUint64Array(viewMemory(slot, 8).buffer)[0] = BigInt(returnNull);
  if (!mapping.access.includes('w')) mprotect(roundDown(slot, PAGE), PAGE, PROT_READ);
}

const hugeBytes = (): number => 1024 * Number(procField('self', 'smaps_rollup', 'AnonHugePages') ?? 0);

/**
 * A fork does not copy the page tables of a file, so each child would fault Node's machine code in again.
 * A copy in huge pages is inherited whole, for 25 to 45 MB that all the children share.
 */
export function moveCodeToHugePages(): void {
  if (process.env.ZYGOTE_HUGE_PAGES === '0') return;
  const mode = attempt(() => readFileSync('/sys/kernel/mm/transparent_hugepage/enabled', 'latin1'));
  if (mode === undefined || mode.includes('[never]')) return;
  const code = findMapping(libc.dlsym(null, '_ZN2v87Isolate10GetCurrentEv'), 1);
  if (code?.access !== 'r-xp') return;
  const start = roundUp(code.start, HUGE_PAGE);
  const length = roundDown(code.end, HUGE_PAGE) - start;
  const area = length > 0 ? mmap(null, length + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0) : -1;
  if (area === -1) return;
  const copy = roundUp(area, HUGE_PAGE);
  const before = hugeBytes();
  libc.madvise(copy, length, MADV_HUGEPAGE);
  memcpy(copy, start, length);
  // In small pages the copy would only slow the fork down.
  const isMoved =
    hugeBytes() - before >= length * 0.75 &&
    mprotect(copy, length, PROT_READ | PROT_EXEC) === 0 &&
    mremap(copy, length, length, MREMAP_MAYMOVE_FIXED, start) === start;
  // Once the copy has moved, another thread may map something where it was.
  if (!isMoved) munmap(copy, length);
  if (copy > area) munmap(area, copy - area);
  munmap(copy + length, area + HUGE_PAGE - copy);
}
