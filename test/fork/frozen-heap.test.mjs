import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { expect, test } from 'vitest';
import { procField, totalPss } from '../../src/linux/proc';
import { scratch, start } from '../helpers/processes.mjs';

const MB = 2 ** 20;
const files = {
  'large.js': `const make = () => Array.from({ length: 8e5 }, (_, index) => ({ index, text: 'x' + index }));
    const isWhole = (list) => list.every(({ index, text }, at) => index === at && text === 'x' + at);
    let kept = make();
    const resizable = new ArrayBuffer(8 << 20, { maxByteLength: 8 << 20 }), memory = new WebAssembly.Memory({ initial: 64 });
    for (const buffer of [resizable, memory.buffer]) new Uint8Array(buffer).fill(7);
    exports.isWhole = () => isWhole(kept);
    exports.spoil = () => kept.forEach((item) => { item.index = -1; });
    exports.reuse = () => { kept = null; gc(); gc(); const fresh = make(); gc(); return isWhole(fresh); };
    exports.regrow = () => { resizable.resize(0); resizable.resize(8 << 20); return new Uint8Array(resizable).every((byte) => byte === 0); };
    exports.maps = () => require('fs').readFileSync('/proc/self/maps', 'utf8');`,
};

const heapRanges = (maps) => [...maps.matchAll(/^(\w+)-(\w+) .*memfd:zygote-heap/gm)];
const mapsOf = (pid) => readFileSync(`/proc/${pid}/maps`, 'utf8');
const bytesIn = (maps) =>
  heapRanges(maps).reduce((sum, [, from, to]) => sum + Number(`0x${to}`) - Number(`0x${from}`), 0);

async function startLarge(options) {
  const cwd = scratch(files);
  const zygote = await start({ cwd, backend: 'fork', preload: ['./large.js'], execArgv: ['--expose-gc'], ...options });
  return { zygote, call: (name) => zygote.call('./large.js', name, [], { cwd }) };
}

test.for([false, true])(
  'children share a large heap through a file, and cannot change it for others; lazy: %s',
  async (lazyPreload) => {
    const { zygote, call } = await startLarge({ lazyPreload });
    await zygote.preload();
    expect(bytesIn(await call('maps'))).toBeGreaterThan(40 * MB);
    await call('spoil');
    expect([await call('isWhole'), await call('reuse'), await call('isWhole')]).toEqual([true, true, true]);
    expect(await call('regrow')).toBe(true);
  },
);

test.runIf(process.getuid() === 0)('not even root can write to the file', async (context) => {
  const { zygote } = await startLarge();
  const [[, from, to]] = heapRanges(mapsOf(zygote.pid));
  let fd;
  try {
    fd = openSync(`/proc/${zygote.pid}/map_files/${from.replace(/^0+/, '')}-${to.replace(/^0+/, '')}`, 'r+');
  } catch (error) {
    context.skip(error.code === 'EPERM', 'this root cannot even open it');
    throw error;
  }
  expect(() => writeSync(fd, 'x', 0)).toThrow('EPERM');
  closeSync(fd);
});

test('a small heap stays as it is, and ZYGOTE_FROZEN_HEAP overrules the size', async () => {
  const isFrozen = async (ZYGOTE_FROZEN_HEAP, preload) => {
    const { zygote } = await startLarge({ preload, env: { ...process.env, ZYGOTE_FROZEN_HEAP } });
    return bytesIn(mapsOf(zygote.pid)) > 0;
  };
  expect([await isFrozen(undefined, []), await isFrozen('always', []), await isFrozen('0', ['./large.js'])]).toEqual([
    false,
    true,
    false,
  ]);
});

test('the file counts as memory, though nobody has its pages mapped', async () => {
  const { zygote } = await startLarge({ pool: false });
  const anonymous = 1024 * Number(procField(zygote.pid, 'smaps_rollup', 'Pss_Anon'));
  expect(totalPss([zygote.pid])).toBeGreaterThan(anonymous + bytesIn(mapsOf(zygote.pid)) - MB);
});
