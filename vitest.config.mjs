import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.mjs'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Tests count a zygote's children, whatever the number of cores. Those of copies ask for them.
    env: { ZYGOTE_COPIES: '0' },
    // The tests mostly wait for processes, and a busy machine brings races out.
    maxWorkers: Math.min(8, availableParallelism() + 1),
  },
});
