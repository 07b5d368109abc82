import { closeSync, openSync } from 'node:fs';
import koffi from 'koffi';
import { expect, test } from 'vitest';
import { POLLERR, POLLHUP, POLLIN, POLLNVAL, POLLOUT, PollSet } from '../../src/core/poll-set.ts';
import { pick, randomBelow, seededRandom } from '../helpers/random.mjs';

function setOf(fds) {
  const set = new PollSet();
  for (const fd of fds) set.add(fd, POLLIN);
  return set;
}

function structs(set) {
  const { buffer, byteOffset, length } = set.pollfds();
  return new DataView(buffer, byteOffset, length);
}

function contents(set) {
  const view = structs(set);
  return Array.from({ length: set.size }, (_, i) => [view.getInt32(i * 8, true), view.getUint16(i * 8 + 4, true)]);
}

// Fills in revents as the kernel does.
function startRound(set, reventsOf) {
  const view = structs(set);
  for (let at = 0; at < view.byteLength; at += 8) view.setUint16(at + 6, reventsOf(view.getInt32(at, true)), true);
  set.beginRound();
}

function drain(set) {
  const served = [];
  for (let fd = set.next(); fd !== -1; fd = set.next()) served.push(fd);
  return served;
}

test('lays entries out as struct pollfd, with the flags of poll.h', () => {
  const set = setOf([0x01020304]);
  set.add(0, POLLIN | POLLOUT);
  expect([...set.pollfds()]).toEqual([4, 3, 2, 1, 1, 0, 0, 0, 0, 0, 0, 0, 5, 0, 0, 0]);
  expect([POLLERR, POLLHUP, POLLNVAL]).toEqual([8, 16, 32]);
});

test('an empty set has nothing to poll or serve', () => {
  const set = new PollSet();
  set.beginRound();
  expect([set.size, set.pollfds().length, set.next(), set.remove(0)]).toEqual([0, 0, -1, false]);
});

test('serves the latest descriptor first and the listener last', () => {
  const set = setOf([3, 9, 0, 7]);
  startRound(set, (fd) => ({ 3: POLLIN, 0: POLLHUP, 7: POLLIN | POLLERR })[fd] ?? 0);
  expect([set.next(), set.revents, set.next(), set.revents]).toEqual([7, POLLIN | POLLERR, 0, POLLHUP]);
  expect([set.next(), set.revents, set.next(), set.next()]).toEqual([3, POLLIN, -1, -1]);
});

test('a number closed and reused in one round is not served with the old events', () => {
  const set = setOf([3, 4, 5]);
  startRound(set, () => POLLIN);
  expect(set.next()).toBe(5);
  set.remove(4);
  set.add(4, POLLIN);
  expect(drain(set)).toEqual([3]);
  expect(contents(set).map(([fd]) => fd)).toEqual([3, 5, 4]);
});

test('a round goes on after the array has moved and the memory has grown', () => {
  const set = setOf([3, 4, 5, 6]);
  startRound(set, () => POLLIN);
  expect(set.next()).toBe(6);
  set.remove(4);
  for (let fd = 10; fd < 20_000; fd++) set.add(fd, POLLIN);
  set.remove(5);
  expect(drain(set)).toEqual([3]);
});

test('the view is kept between rounds', () => {
  const set = setOf([3, 4]);
  const view = set.pollfds();
  set.modify(4, POLLOUT);
  expect(set.pollfds()).toBe(view);
  expect(view[12]).toBe(POLLOUT);
});

test('refuses what is not a descriptor, a second add and an unknown modify', () => {
  const set = setOf([3]);
  for (const fd of [-1, 1.5, 2 ** 31, undefined, '4']) expect(() => set.add(fd, POLLIN)).toThrow(/fd must be/);
  expect(() => set.add(4, 0x10000)).toThrow(/events must be/);
  expect(() => set.add(3, POLLOUT)).toThrow('cannot add fd 3: it is already in the poll set');
  expect(() => set.modify(4, POLLIN)).toThrow('cannot modify fd 4: it is not in the poll set');
  expect(contents(set)).toEqual([[3, POLLIN]]);
});

test.each([8, 100, 700])('agrees with a list under random changes in mid-round, over %i numbers', (range) => {
  const random = seededRandom(range);
  const numbers = Array.from({ length: range }, (_, i) => (i % 2 ? i : 2 ** 31 - 1 - i * 4096));
  const set = new PollSet();
  const events = new Map();
  const pending = new Map();
  const expected = [];
  const actual = [];
  for (let step = 0; step < 20_000; step++) {
    const fd = pick(random, numbers);
    const wanted = pick(random, [0, POLLIN, POLLOUT, POLLIN | POLLOUT]);
    const action = randomBelow(random, 2000);
    if (action === 0) {
      for (const key of events.keys()) set.remove(key);
      for (const collection of [events, pending]) collection.clear();
    } else if (action < 40) {
      const share = random() ** 3;
      pending.clear();
      for (const key of events.keys()) pending.set(key, random() < share ? pick(random, [1, 4, 5, 16]) : 0);
      startRound(set, (key) => pending.get(key));
    } else if (action < 60) {
      expect(contents(set)).toEqual([...events]);
    } else if (action < 900) {
      set[events.has(fd) ? 'modify' : 'add'](fd, wanted);
      events.set(fd, wanted);
      if (pending.has(fd)) pending.set(fd, pending.get(fd) & (wanted | POLLHUP));
    } else if (action < 1600) {
      actual.push(set.remove(fd), set.size);
      expected.push(events.delete(fd), events.size);
      pending.delete(fd);
    } else {
      const [ready, revents] = [...pending].findLast(([, flags]) => flags !== 0) ?? [-1, set.revents];
      pending.delete(ready);
      expected.push(ready, revents);
      actual.push(set.next(), set.revents);
    }
  }
  expect(actual).toEqual(expected);
});

test('holds 1,048,576 descriptors', () => {
  const count = 2 ** 20;
  const set = setOf(Array(count).keys());
  expect(set.size).toBe(count);
  for (let fd = 0; fd < count; fd += 2) set.remove(fd);
  startRound(set, (fd) => (fd % 400_000 < 2 ? POLLIN : 0));
  expect(drain(set)).toEqual([800_001, 400_001, 1]);
});

test('memory levels off under churn', () => {
  const set = setOf(Array(1000).keys());
  const churn = (from, to) => {
    for (let fd = from; fd < to; fd++) {
      set.add(fd, POLLIN);
      set.remove(fd - 1000);
    }
    return set.pollfds().buffer.byteLength;
  };
  const settled = churn(1000, 10_000);
  expect(churn(10_000, 500_000)).toBe(settled);
});

test.runIf(process.platform === 'linux')('poll(2) works on the array in place', () => {
  const poll = koffi.load('libc.so.6').func('int poll(void *fds, unsigned long count, int timeout)');
  const fd = openSync(import.meta.filename, 'r');
  const neverOpened = 2 ** 30;
  const set = setOf([fd, neverOpened + 1, neverOpened]);
  set.remove(neverOpened + 1);
  const ready = poll(set.pollfds(), set.size, 0);
  closeSync(fd);
  set.beginRound();
  expect([ready, set.next(), set.revents, set.next(), set.revents]).toEqual([2, neverOpened, POLLNVAL, fd, POLLIN]);
});
