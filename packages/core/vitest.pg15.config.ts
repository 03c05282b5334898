import { defineConfig } from 'vitest/config';
import { common } from './vitest.config.js';

export default defineConfig({
  test: {
    ...common,
    include: ['test/**/*.test.ts'],
    // The type tests use no database. The generated ones take minutes in full, so only their short runs are repeated.
    exclude: ['test/types/**', 'test/faults/**', 'test/tools/**', 'test/access/generated/*.long.test.ts'],
    globalSetup: ['test/support/global-setup-pg15.ts'],
  },
});
