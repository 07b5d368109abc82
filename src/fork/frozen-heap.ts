// Moves V8's full pages into a file, as ART maps its boot image. A fork copies no page tables for those.
import { compileFunction } from 'node:vm';
import { declare, pointerAt } from '../linux/ffi';
import { libc } from '../linux/libc';
import { findMapping, pageBytes, wordsOf, writableMappings } from '../linux/memory';
import { HEAP_FILE } from '../linux/proc';
import { isolate } from '../node/symbols';

const PAGE = pageBytes();
const CHUNK_ALIGNMENT = 256 * 1024;
const [HEADER_WORDS, MAX_HEADER_BYTES, ISOLATE_BYTES] = [12, 64 * 1024, 256 * 1024];
/** With less, a child loses more by faulting pages in than its fork gains. */
const MIN_BYTES = 32 * 1024 * 1024;
/** So much is held twice for a moment. */
const MAX_STEP_BYTES = 16 * 1024 * 1024;
const MIN_RESIDENT = 0.9;
const [MFD_CLOEXEC_ALLOW_SEALING, F_ADD_SEALS, ALL_SEALS] = [3, 1033, 15];
const [PROT_READ_WRITE, MAP_PRIVATE_FIXED] = [3, 0x12];

const createFile = declare('int memfd_create(const char*, int)');
const mincore = declare('int mincore(uintptr_t, size_t, void*)');
const copy = declare('int pwrite(int, uintptr_t, size_t, long)');
const map = declare('void mmap(uintptr_t, size_t, int, int, int, long)');

interface Range {
  start: number;
  end: number;
}

/**
 * The end of the chunk of JS objects that starts here, if one does. Its header names the heap and its own area, or
 * points at a record that does. Other memory must stay as it is: its owner may count on zeros after MADV_DONTNEED.
 */
function findChunkEnd(start: number, mappings: ReturnType<typeof writableMappings>): number | undefined {
  for (const header of [start, pointerAt(start + 8)]) {
    if (header % 8 !== 0 || !findMapping(header, 8 * HEADER_WORDS, mappings)) continue;
    const words = wordsOf(header, HEADER_WORDS).map(pointerAt);
    const hasHeap = words.some((word) => word > isolate && word < isolate + ISOLATE_BYTES);
    const inside = words.filter((word) => word > start && findMapping(start, word - start, mappings));
    const areaStart = Math.min(...inside);
    const areaEnd = Math.max(...inside);
    const end = Math.ceil(areaEnd / PAGE) * PAGE;
    if (hasHeap && areaStart <= start + MAX_HEADER_BYTES && words.includes(end - start)) return end;
  }
  return undefined;
}

function isFull({ start, end }: Range): boolean {
  const pages = new Uint8Array((end - start) / PAGE);
  if (mincore(start, end - start, pages) < 0) return false;
  return pages.reduce((count, flags) => count + (flags & 1), 0) >= MIN_RESIDENT * pages.length;
}

/** Neighbours are joined, since each mapping costs a fork something too. */
function listFullChunks(): Range[] {
  const mappings = joinRanges(writableMappings(), Number.POSITIVE_INFINITY).map((range) => ({ ...range, access: '' }));
  const chunks: Range[] = [];
  for (const mapping of mappings) {
    const align = (address: number): number => Math.ceil(address / CHUNK_ALIGNMENT) * CHUNK_ALIGNMENT;
    for (let start = align(mapping.start); start < mapping.end; ) {
      // Reading a page that was never touched would only make page tables.
      const end = isFull({ start, end: start + PAGE }) ? findChunkEnd(start, mappings) : undefined;
      if (end !== undefined && isFull({ start, end })) chunks.push({ start, end });
      start = align(end ?? start + 1);
    }
  }
  return joinRanges(chunks, MAX_STEP_BYTES);
}

function joinRanges(ranges: readonly Range[], maxBytes: number): Range[] {
  const joined: Range[] = [];
  for (const { start, end } of ranges) {
    const last = joined.at(-1);
    if (last?.end === start && end - last.start <= maxBytes) last.end = end;
    else joined.push({ start, end });
  }
  return joined;
}

/** Call with V8's threads parked. It may fail without harm. */
export function freezeHeap(): void {
  const mode = process.env.ZYGOTE_FROZEN_HEAP;
  if (mode === '0') return;
  const ranges = listFullChunks();
  if (mode !== 'always' && ranges.reduce((sum, { start, end }) => sum + end - start, 0) < MIN_BYTES) return;
  const file = createFile(HEAP_FILE, MFD_CLOEXEC_ALLOW_SEALING);
  if (file < 0) return;
  let offset = 0;
  const steps = ranges.map(({ start, end }) => {
    const [length, at] = [end - start, offset];
    offset += length;
    const mapping = `map(${start}n, ${length}, ${PROT_READ_WRITE}, ${MAP_PRIVATE_FIXED}, ${file}, ${at}n)`;
    return `copy(${file}, ${start}n, ${length}, ${at}n) === ${length} && ${mapping};`;
  });
  // Straight-line code that runs once neither allocates nor counts, so nothing is written between a copy and its map.
  compileFunction(steps.join(''), ['copy', 'map'])(copy, map);
  // Root could otherwise open the file through /proc, and write to what all children see.
  libc.fcntl(file, F_ADD_SEALS, ALL_SEALS);
  libc.close(file);
}
