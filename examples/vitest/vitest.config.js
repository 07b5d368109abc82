import { defineConfig } from 'vitest/config';
import { zygotePool } from 'zygote/vitest';

export default defineConfig({
  test: {
    environment: 'jsdom',
    globals: true,
    setupFiles: ['@testing-library/jest-dom/vitest'],
    // `zygotePool()` alone works too. The options save each file its imports and its first render.
    pool: zygotePool({
      preload: [
        'react',
        'react/jsx-dev-runtime',
        '@testing-library/react',
        '@testing-library/user-event',
        '@testing-library/jest-dom/vitest',
      ],
      warmup: './warmup.js',
    }),
  },
});
