import { defineConfig } from 'vitest/config';
import { common } from './vitest.config.js';

export default defineConfig({
  test: {
    ...common,
    include: ['test/catalog/extensions.test.ts'],
    globalSetup: ['test/support/global-setup-postgis.ts'],
  },
});
