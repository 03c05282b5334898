import { Sequelize } from 'sequelize';
import type { kinds } from '../../robustness/fuzz/columns.js';
import { createFuzzer, Tally } from '../../robustness/fuzz/run.js';
import { answer } from '../../support/child.js';

export interface FuzzRequest {
  url: string;
  procedureSeeds: number[];
  cursorSeeds: number[];
  columnNames: (keyof typeof kinds)[];
}

answer(async ({ url, procedureSeeds, cursorSeeds, columnNames }: FuzzRequest) => {
  const fuzzer = await createFuzzer(new Sequelize(url, { logging: false }));
  const [procedures, cursors, columns] = [new Tally(), new Tally(), new Tally()];
  for (const seed of procedureSeeds) await fuzzer.procedures(seed, procedures);
  for (const seed of cursorSeeds) await fuzzer.cursors(seed, cursors);
  for (const name of columnNames) await fuzzer.column(name, columns);
  return { procedures, cursors, columns };
});
