// A subscription outlives the transaction of its middleware, and so whatever `SET LOCAL` has done there. PostgreSQL
// cannot list a session's own settings, so they cannot be carried along. Where they could matter, `watch` is refused.
import { mayFilterBySession, mayReadSettingsSql } from '../../catalog/catalog.js';
import { IDENTITY } from '../../connection/wire/statements.js';
import { CrudError } from '../../errors/crud-error.js';
import { listSql } from '../../query/result-columns.js';
import { entitiesOf } from '../../resource/entity.js';
import type { Call } from '../call/call.js';
import type { CatalogCache } from '../call/catalog-cache.js';
import { relationsIn, resultShape, shapesIn } from '../results/shape.js';

// Not `INTERNAL`, after which tRPC's client would try again for ever.
const refusal = () =>
  new CrudError(
    'OUT_OF_SCOPE',
    'watch runs outside this transaction, and so without what SET LOCAL has set in it: use the pgSettings option',
  );

/** Runs in the subscriber's open transaction, and resolves to the role and the search path that it has there. */
export async function checkTransaction(catalog: CatalogCache, started: Call): Promise<unknown> {
  // A row policy that is newer than the cached catalog counts too.
  const call = started.with({ resource: await catalog.read(started) });
  // With its own role or variables in `pgSettings`, the app has said what a poll needs.
  const isStated = call.settings?.some(([name]) => name === 'role' || name.includes('.'));
  if (call.level?.hasRawQueries && !isStated && (await mayReadSettings(call))) throw refusal();
  return (await call.select(IDENTITY))[0]?.identity;
}

/** Whether a poll may read a setting: through its tables, or through anything that its conditions and fields name. */
async function mayReadSettings(call: Call): Promise<boolean> {
  const { resource } = call;
  const shape = resultShape(resource);
  const included = relationsIn(shape).flatMap((relation) => entitiesOf({ ...relation, relations: new Map() }));
  const entities = [resource, ...included];
  if (entities.some(({ table }) => table.catalog && mayFilterBySession(table.catalog))) return true;

  const pieces = await call.build((rowConditions) => [
    ...entities.map((entity) => rowConditions.rows(entity)),
    ...shapesIn(shape).map((each) => listSql(each, rowConditions)),
  ]);
  // All of the app's own SQL is marked so.
  const names = pieces.filter(({ needsFreshPlan }) => needsFreshPlan).flatMap(({ text }) => namesIn(text));
  if (names.length === 0) return false;
  if (names.includes('current_setting') || names.includes('pg_settings')) return true;
  return (await call.select(mayReadSettingsSql(names)))[0]?.mayReadSettings === 'true';
}

/** Every word and every quoted name of some SQL, in lower case: more than it refers to. */
function namesIn(text: string): string[] {
  const lower = text.toLowerCase();
  const quoted = [...lower.matchAll(/"((?:[^"\0]|"")+)"/g)].map(([, name = '']) => name.replaceAll('""', '"'));
  return [...new Set([...(lower.match(/[\w$\P{ASCII}]+/gu) ?? []), ...quoted])];
}

/** Runs in the first poll. */
export async function checkSameIdentity(call: Call, identity: unknown): Promise<void> {
  if ((await call.select(IDENTITY))[0]?.identity !== identity) throw refusal();
}
