import type { AnyTRPCRouter } from '@trpc/server';
import type { CheckedRouter } from './checked-router.js';
import { missingColumns, missingTables } from './columns.js';
import { type Finding, inReportOrder } from './finding.js';
import { missingIndexes } from './indexes.js';
import { nullability } from './nullability.js';
import { ignoredOrder, secrets } from './options.js';
import { missingWhen } from './polymorphic.js';
import { readCheckedRouter } from './read.js';
import { unscopedReferences } from './references.js';
import { generatedIn } from './routers.js';
import { typeMismatches } from './types.js';

const finders = [missingTables, missingColumns, typeMismatches, nullability, ignoredOrder, missingWhen];

/**
 * Compares every generated router in `router` with the database, and resolves to what is wrong: drift between a model
 * and its table, missing indexes, exposed secrets and unscoped references. Errors come first.
 *
 * It reads only PostgreSQL's catalog, changes nothing, and calls no `scope` or `assign`. Lazy routers are imported.
 *
 * @example
 * expect(await checkRouter(appRouter)).toEqual([]);
 */
export async function checkRouter(router: AnyTRPCRouter): Promise<Finding[]> {
  const checked: CheckedRouter[] = [];
  const findings: Finding[] = [];
  // One at a time, so that a check at start-up leaves the pool to the app.
  for (const mounted of await generatedIn(router)) {
    const read = await readCheckedRouter(mounted);
    if ('code' in read) findings.push(read);
    else checked.push(read);
  }
  return inReportOrder([
    ...findings,
    ...finders.flatMap((find) => checked.flatMap(find)),
    ...missingIndexes(checked),
    ...secrets(checked),
    ...unscopedReferences(checked),
  ]);
}
