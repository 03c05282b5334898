import { existsSync } from 'node:fs';
import type { TestProject } from 'vitest/node';
import { query, startCluster } from './cluster.js';

const debian = { root: '/usr/lib/postgresql/15', major: 15 };
const remedy = 'apt-get install postgresql-15 postgresql-15-postgis-3';

/** A throwaway server from Debian's binaries. The tests skip an extension that is missing, so this fails first. */
export default async function setup(project: TestProject) {
  if (!existsSync(`${debian.root}/bin/postgres`)) throw new Error(`There is no server in ${debian.root}: ${remedy}`);
  const { url, stop } = await startCluster({ system: debian });
  const found = await query(url, "SELECT FROM pg_available_extensions WHERE name = 'postgis'");
  if (found.length === 0) {
    await stop();
    throw new Error(`The server in ${debian.root} has no PostGIS: ${remedy}`);
  }
  project.provide('serverUrl', url);
  return stop;
}
