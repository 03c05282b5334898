import { afterAll, expect, onTestFinished, test } from 'vitest';
import { allProcedures } from '../../src/resource/procedures.js';
import { createDatabase, startPostgres } from '../../src/testing/index.js';
import { kinds } from '../robustness/fuzz/columns.js';
import { ROUND, type Tally } from '../robustness/fuzz/run.js';
import { startChild } from '../support/child.js';
import type { FuzzRequest } from './support/fuzz-process.js';

const server = await startPostgres();
afterAll(server.stop);

const LANES = [0, 1];
/** Other seeds than the quick run's. Set FUZZ_SEED to try further ones. */
const firstSeed = Number(process.env.FUZZ_SEED ?? 100);
const seeds = (inputs: number) => Array.from({ length: inputs / ROUND }, (_, index) => firstSeed + index);

type Tallies = Record<'procedures' | 'cursors' | 'columns', Tally>;

/** One process's share. Its heap is 256 MB, which also bounds what each call may leak. */
async function runLane(lane: number): Promise<Tallies> {
  const share = <T>(items: T[]) => items.filter((_, index) => index % LANES.length === lane);
  const child = startChild<Tallies>(new URL('support/fuzz-process.ts', import.meta.url), {
    url: await createDatabase(`lane_${lane}`, { serverUrl: server.url }),
    procedureSeeds: share(seeds(65_000)),
    cursorSeeds: share(seeds(10_000)),
    columnNames: share(Object.keys(kinds) as (keyof typeof kinds)[]),
  } satisfies FuzzRequest);
  onTestFinished(child.stop);
  return child.reply;
}

test('none of 100,000 inputs gives INTERNAL or a crash', { timeout: 1_200_000 }, async () => {
  const lanes = await Promise.all(LANES.map(runLane));
  const all = lanes.flatMap((tallies) => Object.values(tallies));
  const sum = (tallies: Tally[], count: 'inputs' | 'reached') =>
    tallies.reduce((total, tally) => total + tally[count], 0);
  console.log(`${sum(all, 'inputs')} inputs, of which ${sum(all, 'reached')} reached the database`);

  expect(Object.fromEntries(all.flatMap(({ faults }) => [...faults]))).toEqual({});
  expect(sum(all, 'inputs')).toBeGreaterThanOrEqual(100_000);
  for (const { procedures, cursors, columns } of lanes) {
    expect(procedures.succeeded).toEqual(new Set(allProcedures));
    expect(procedures.reached / procedures.inputs).toBeGreaterThan(0.35);
    expect(procedures.spoiledAndReached / procedures.spoiled).toBeGreaterThan(0.1);
    expect(cursors.reached / cursors.inputs).toBeGreaterThan(0.25);
    expect(columns.reached / columns.inputs).toBeGreaterThan(0.05);
  }
});
