import type { TestProject } from 'vitest/node';
import { startPostgres } from '../../src/testing/index.js';

/** One server for the whole run. Each test file makes a database of its own on it. */
export default async function setup(project: TestProject) {
  const external = process.env.DATABASE_URL;
  const server = external ? { url: external, stop: undefined } : await startPostgres();
  project.provide('serverUrl', server.url);
  return server.stop;
}
