// An array of struct pollfd { int fd; short events; short revents; }. Removal leaves a hole until the next poll.
import { allocate } from './arena';
import { createIndex, forget, positionOf, setPosition } from './fd-index';

const EVENTS = 4;
const REVENTS = 6;
const HOLE = -1;
// POLLERR, POLLHUP and POLLNVAL, which poll(2) reports unasked.
const ALWAYS_REPORTED = 0x38;

// An entry with no events, which stands in the ready list for one that is gone.
const GONE = memory.data(8, 8);

let entries: usize = 0;
let capacity = 0;
let used = 0;
let holes = 0;
// The ready list holds the addresses of entries, the latest first, and ends in a zero. It is written backwards.
let roomEnd = memory.data(4, 4);
let readyStart = roomEnd;
let readyEnd = roomEnd;

function entry(position: i32): usize {
  return entries + (usize(position) << 3);
}

function write(position: i32, fd: i32, events: i32): void {
  store<i32>(entry(position), fd);
  store<u32>(entry(position), u16(events), EVENTS);
}

/** Moves the entries to `target` without their holes. The ready list follows them, since a round may be under way. */
function pack(target: usize): void {
  let kept = 0;
  let ready = readyEnd - 4;
  for (let position = 0; position < used; position++) {
    const from = entry(position);
    const to = target + (usize(kept) << 3);
    const fd = load<i32>(from);
    while (ready >= readyStart && load<usize>(ready) === GONE) ready -= 4;
    if (ready >= readyStart && load<usize>(ready) === from) {
      store<usize>(ready, fd === HOLE ? GONE : to);
      ready -= 4;
    }
    if (fd === HOLE) continue;
    if (to !== from) {
      store<u64>(to, load<u64>(from));
      setPosition(fd, kept);
    }
    kept++;
  }
  entries = target;
  // The scan reads eight entries at a time, so those past the end must have no events.
  memory.fill(entry(kept), 0, usize(holes) << 3);
  used = kept;
  holes = 0;
}

function makeRoom(): void {
  if (used - holes < capacity >> 1) {
    pack(entries);
    return;
  }
  const larger = max(capacity << 1, 64);
  const block = allocate(u64(larger) * 12 + 4);
  createIndex(larger);
  capacity = larger;
  roomEnd = block + usize(larger) * 12;
  pack(block);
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

/** The address of the array, without holes. */
export function pollEntries(): usize {
  if (holes > 0) pack(entries);
  return entries;
}

function reventsOfFour(at: usize): v128 {
  return i32x4.shr_u(v128.shuffle<i32>(v128.load(at), v128.load(at, 16), 1, 3, 5, 7), 16);
}

/** Makes the ready list and returns its address. */
export function pollCollect(): usize {
  let start = roomEnd;
  readyEnd = start;
  for (let at = entries, end = entry(used); at < end; at += 64) {
    const revents = i16x8.narrow_i32x4_u(reventsOfFour(at), reventsOfFour(at + 32));
    for (let ready = i16x8.bitmask(i16x8.eq(revents, i16x8.splat(0))) ^ 0xff; ready !== 0; ready &= ready - 1) {
      start -= 4;
      store<usize>(start, at + (ctz(ready) << 3));
    }
  }
  readyStart = start;
  return start;
}
