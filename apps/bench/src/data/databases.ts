import { createHash } from 'node:crypto';
import { createDatabase, dropDatabase, startPostgres } from 'trpc-sequelize/testing';
import { integer } from '../report/format.js';
import { progress } from '../report/output.js';
import { SECURE_POSTS } from './row-security.js';
import { insertPosts, MIN_ROWS, type Size, seedSteps, sizeOf } from './seed.js';
import { sql } from './sql.js';

export const SCRATCH: Size = { rows: MIN_ROWS, authors: 100 };

/** A small database with the same tables and indexes. All writes go there, so that they cannot affect a read. */
export interface Scratch {
  url: string;
  /** Puts the posts back as they were seeded, with no dead rows. */
  reset(): Promise<void>;
}

export interface SeedOptions {
  /** Gives the posts a policy, in a database apart: the library sees one in the catalog even where it does not apply. */
  rowSecurity?: boolean;
}

export interface Databases {
  serverUrl: string;
  /** The URL of a read-only database with this many posts, which is seeded on first use. */
  posts(rows: number, options?: SeedOptions): Promise<string>;
  scratch(options?: SeedOptions): Promise<Scratch>;
  close(): Promise<void>;
}

export async function openDatabases(dataDir?: string): Promise<Databases> {
  const { url: serverUrl, stop } = await startPostgres({ dataDir });

  async function seeded(
    purpose: string,
    size: Size,
    setting: string,
    { rowSecurity }: SeedOptions = {},
  ): Promise<string> {
    const { rows } = size;
    const steps = seedSteps(size, purpose === 'posts');
    if (rowSecurity) steps['row security'] = SECURE_POSTS;
    // Kept data is reused only if the same statements made it.
    const name = `${purpose}_${rows}_${createHash('sha256').update(JSON.stringify(steps)).digest('hex').slice(0, 8)}`;
    const found = await sql(serverUrl, `SELECT FROM pg_database WHERE datname = '${name}'`);
    if (found.length === 0) {
      // It gets its name last, so a run that was interrupted leaves nothing that passes for complete.
      await dropDatabase('seeding', { serverUrl });
      const url = await createDatabase('seeding', { serverUrl });
      for (const [step, text] of Object.entries(steps)) {
        progress(`Seeding ${integer(rows)} posts: ${step}`);
        await sql(`${url}?options=-c maintenance_work_mem=256MB`, text);
      }
      await sql(serverUrl, `ALTER DATABASE seeding SET ${setting}; ALTER DATABASE seeding RENAME TO ${name}`);
    }
    return new URL(name, serverUrl).href;
  }

  return {
    serverUrl,
    posts: (rows, options) => seeded('posts', sizeOf(rows), 'default_transaction_read_only = on', options),
    async scratch(options) {
      // No commit waits for the disk, whose speed is the same for all and differs with `dataDir`.
      const url = await seeded('scratch', SCRATCH, 'synchronous_commit = off', options);
      const reset = async () => {
        await sql(url, `TRUNCATE posts RESTART IDENTITY CASCADE; ${insertPosts(SCRATCH)}; ANALYZE posts`);
      };
      return { url, reset };
    },
    close: stop,
  };
}
