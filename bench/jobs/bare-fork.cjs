// The least that a fork of this process costs: its child only exits.
const { readFileSync } = require('node:fs');
const { compileFunction } = require('node:vm');

const MADV_DOFORK = 11;
const [RUSAGE_SELF, RUSAGE_CHILDREN] = [0, -1];

/** Milliseconds of CPU time for each fork, exit and wait, in the parent and in the child. */
exports.measure = (count) => {
  const libc = require('koffi').load(null);
  const calls = ['int madvise(uintptr_t, size_t, int)', 'int fork()', 'void _exit(int)'].map((text) => libc.func(text));
  const waitpid = libc.func('int waitpid(int, void*, int)');
  const getrusage = libc.func('int getrusage(int, void*)');
  const cpuTime = (who) => {
    const usage = new BigInt64Array(18);
    getrusage(who, usage);
    return Number(usage[0] + usage[2]) * 1000 + Number(usage[1] + usage[3]) / 1000;
  };
  // V8 hides its heap from children. The advice stops at the kernel's own pages, so it is given again after each.
  const maps = readFileSync('/proc/self/maps', 'latin1');
  const starts = ['1000', ...[...maps.matchAll(/^\w+-(\w+) .*\[vvar.*/gm)].map(([, end]) => end)];
  const [, end] = /^\w+-(\w+) .*\[stack\]/m.exec(maps);
  const advice = starts.map((start) => `madvise(0x${start}n, 0x${end}n - 0x${start}n, ${MADV_DOFORK});`);
  const source = `${advice.join('')} return fork() || exit(0);`;
  const forkOnce = compileFunction(source, ['madvise', 'fork', 'exit']);
  const status = new Int32Array(1);
  const read = () => [RUSAGE_SELF, RUSAGE_CHILDREN].map(cpuTime);
  const before = read();
  for (let done = 0; done < count; done++) {
    const pid = forkOnce(...calls);
    if (pid < 0 || waitpid(pid, status, 0) !== pid || status[0] !== 0) throw new Error('a bare fork has failed');
  }
  return read().map((time, index) => (time - before[index]) / count);
};
