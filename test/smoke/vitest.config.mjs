import { defineConfig } from 'vitest/config';

// Apart from the other tests, because it installs a dozen Nodes.
export default defineConfig({ test: { include: ['test/smoke/*.smoke.mjs'], testTimeout: 180_000 } });
