// An override may write other rows through its model's own crud, which calls it again. If it hands on its own row, that
// never ends. To skip the inner call would store those other rows without their rule, so the depth is limited instead.

import { AsyncLocalStorage } from 'node:async_hooks';
import { CrudError } from '../../../errors/crud-error.js';
import type { Table } from '../../../model/table.js';
import { processWide } from '../../../util/process-state.js';

const MAX_DEPTH = 64;

interface OverrideRun {
  depth: number;
  /** Work that an override has left running keeps its context, but is no longer inside it. */
  hasEnded: boolean;
}

const currentRun = processWide('overrideRun', () => new AsyncLocalStorage<OverrideRun>());

export async function runOverride<T>(table: Table, method: 'create' | 'update', work: () => Promise<T>): Promise<T> {
  const outer = currentRun.getStore();
  const run = { depth: outer && !outer.hasEnded ? outer.depth + 1 : 1, hasEnded: false };
  if (run.depth > MAX_DEPTH) {
    throw new CrudError(
      'INTERNAL',
      `The override of ${table.name}.${method} keeps calling a crud that calls it again. It must pass its row to super.${method}.`,
    );
  }
  try {
    return await currentRun.run(run, work);
  } finally {
    run.hasEnded = true;
  }
}
