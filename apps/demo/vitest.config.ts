import { defineConfig } from 'vitest/config';

// Most of these tests start the demo, which seeds 50,000 rows.
export default defineConfig({ test: { testTimeout: 90_000, hookTimeout: 90_000 } });
