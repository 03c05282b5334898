import { defineConfig } from 'vitest/config';
import base from './vitest.config.js';

export default defineConfig({
  test: {
    ...base.test,
    // The type tests use no database.
    exclude: [...(base.test?.exclude ?? []), 'test/types/**'],
    globalSetup: ['test/support/global-setup-pg15.ts'],
  },
});
