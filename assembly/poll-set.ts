// An array of struct pollfd { int fd; short events; short revents; }. Removal leaves a hole until the next poll.
import { allocate } from './arena';
import { createIndex, forget, positionOf, setPosition } from './fd-index';

const EVENTS = 4;
const REVENTS = 6;
const HOLE = -1;
// POLLERR, POLLHUP and POLLNVAL, which poll(2) reports unasked.
const ALWAYS_REPORTED = 0x38;

let entries: usize = 0;
let capacity = 0;
let used = 0;
let holes = 0;
// Entries below the cursor are still to be looked at in this round; new ones land above it.
let cursor = 0;
let servedEvents = 0;

function entry(position: i32): usize {
  return entries + (usize(position) << 3);
}

function write(position: i32, fd: i32, events: i32): void {
  store<i32>(entry(position), fd);
  store<u32>(entry(position), u16(events), EVENTS);
}

function closeHoles(): void {
  let kept = 0;
  let keptBelowCursor = 0;
  for (let position = 0; position < used; position++) {
    const fd = load<i32>(entry(position));
    if (fd === HOLE) continue;
    if (kept !== position) {
      store<u64>(entry(kept), load<u64>(entry(position)));
      setPosition(fd, kept);
    }
    kept++;
    if (position < cursor) keptBelowCursor = kept;
  }
  used = kept;
  cursor = keptBelowCursor;
  holes = 0;
}

function makeRoom(): void {
  if (holes > 0) closeHoles();
  if (used < capacity >> 1) return;
  const larger = max(capacity << 1, 64);
  const moved = allocate(u64(larger) << 3);
  createIndex(larger);
  memory.copy(moved, entries, usize(used) << 3);
  entries = moved;
  capacity = larger;
  for (let position = 0; position < used; position++) setPosition(load<i32>(entry(position)), position);
}

export function pollSize(): i32 {
  return used - holes;
}

export function pollAdd(fd: i32, events: i32): bool {
  if (positionOf(fd) >= 0) return false;
  if (used === capacity) makeRoom();
  write(used, fd, events);
  setPosition(fd, used++);
  return true;
}

export function pollModify(fd: i32, events: i32): bool {
  const position = positionOf(fd);
  if (position < 0) return false;
  const at = entry(position);
  store<u16>(at, events, EVENTS);
  store<u16>(at, load<u16>(at, REVENTS) & (events | ALWAYS_REPORTED), REVENTS);
  return true;
}

export function pollRemove(fd: i32): bool {
  const position = positionOf(fd);
  if (position < 0) return false;
  forget(fd);
  write(position, HOLE, 0);
  holes++;
  return true;
}

/** The address of the array, packed into its first pollSize() entries. */
export function pollEntries(): usize {
  if (holes > 0) closeHoles();
  return entries;
}

export function pollBeginRound(): void {
  cursor = used;
  servedEvents = 0;
}

function anyOfEightReady(at: usize): bool {
  const merged = v128.or(v128.or(v128.load(at), v128.load(at, 16)), v128.or(v128.load(at, 32), v128.load(at, 48)));
  return v128.any_true(v128.and(merged, i16x8(0, 0, 0, -1, 0, 0, 0, -1)));
}

export function pollNext(): i32 {
  let position = cursor;
  while (position >= 8 && !anyOfEightReady(entry(position - 8))) position -= 8;
  while (position > 0) {
    const at = entry(--position);
    const revents = load<u16>(at, REVENTS);
    if (revents === 0) continue;
    cursor = position;
    servedEvents = revents;
    return load<i32>(at);
  }
  cursor = 0;
  return -1;
}

export function pollRevents(): i32 {
  return servedEvents;
}
