// The tests that start no zygote of their own, run on the pool.
import { createRequire } from 'node:module';

// Vite would bundle an import of it into this file.
const { zygotePool } = createRequire(import.meta.url)('../../dist/vitest.js');

export default {
  test: {
    include: ['test/{core,protocol}/*.test.mjs', 'test/runtime/clone.test.mjs', 'test/init/language.test.mjs'],
    testTimeout: 60_000,
    pool: zygotePool(),
  },
};
