import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** The other tests fork, or look at processes through /proc. */
const PORTABLE = [
  /^core\/(?!poll-set|idle-connections)/,
  /^protocol\//,
  /^profile\/(?:report|saved|causes|art-profile)/,
  /^backends\/(?:conformance|worker\/)/,
  /^(?:layers|init\/language|runtime\/clone|system\/binder-wire|client\/tracing|examples\/playground)\./,
];

function choosePortableTests() {
  const all = readdirSync(new URL('test', import.meta.url), { recursive: true })
    .map((name) => name.replaceAll('\\', '/'))
    .filter((name) => name.endsWith('.test.mjs') && !name.startsWith('tools/'));
  const skipped = all.filter((name) => !PORTABLE.some((pattern) => pattern.test(name)));
  console.warn(`Skipping ${skipped.length} test files that need Linux:\n${skipped.join(', ')}\n`);
  return all.flatMap((name) => (skipped.includes(name) ? [] : `test/${name}`));
}

export default defineConfig({
  test: {
    include: process.platform === 'linux' ? ['test/**/*.test.mjs'] : choosePortableTests(),
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Tests count a zygote's children, whatever the number of cores. Those of copies ask for them.
    env: { ZYGOTE_COPIES: '0' },
    // The tests mostly wait for processes, and a busy machine brings races out.
    maxWorkers: Math.min(8, availableParallelism() + 1),
  },
});
