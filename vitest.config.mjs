import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.mjs'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // The tests mostly wait for processes, and a busy machine brings races out.
    maxWorkers: Math.min(8, availableParallelism() + 1),
  },
});
