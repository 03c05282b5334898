import type { CatalogIndex } from '../catalog/catalog.js';
import type { Column } from '../model/column.js';
import type { Table } from '../model/table.js';
import type { CheckedRouter, TableLocation } from './checked-router.js';
import { uncoveredConflict } from './conflicts.js';
import { compareText, errorIf, type Finding } from './finding.js';
import { type Need, needsOf } from './needs.js';
import { createIndexSql, propose } from './proposals.js';
import { serves } from './serves.js';

/** An index that is missing. */
interface Gap {
  table: Table;
  column: Column;
  location: TableLocation;
  purpose: string;
  /** Not set for an upsert's unique index. */
  need?: Need;
  /** Not set if there can be none. */
  index?: CatalogIndex;
  callsFail?: boolean;
}

/** One finding for each index to create, however many routers and purposes it would serve. */
export function missingIndexes(routers: CheckedRouter[]): Finding[] {
  const groups: [Gap, ...Gap[]][] = [];
  for (const gap of routers.flatMap(gapsOf).sort(widestFirst)) {
    const group = groups.find(([first]) => closes(first, gap));
    if (group) group.push(gap);
    else groups.push([gap]);
  }
  const names = new Set<string>();
  return groups.map((group) => {
    const [{ table, column, location, need, index }] = group;
    const purposes = [...new Set(group.map(({ purpose }) => purpose))].join(', or ');
    const problem = need
      ? `No index on ${table.sql.text} serves ${purposes}.`
      : `No unique index on ${table.sql.text} covers ${purposes}.`;
    const unfixable = need && !index ? ` None can, since it is ${column.catalog?.type.sql}: filter by it instead.` : '';
    return {
      code: 'MISSING_INDEX',
      severity: errorIf(group.some(({ callsFail }) => callsFail)),
      model: table.name,
      field: column.name,
      message: problem + unfixable,
      ...(index && { fix: createIndexSql(index, location, names) }),
    };
  });
}

function gapsOf(router: CheckedRouter): Gap[] {
  const { resource, locations } = router;
  const gaps: Omit<Gap, 'location'>[] = needsOf(router)
    .filter((need) => !need.entity.table.catalog?.indexes.some((index) => serves(index, need)))
    .map((need) => ({
      table: need.entity.table,
      column: need.column,
      purpose: need.purpose,
      need,
      index: propose(need),
    }));
  const conflict = uncoveredConflict(router);
  if (conflict) {
    const { table, options } = resource;
    const purpose = `upsert.conflictFields [${options.upsert?.conflictFields?.join(', ')}] of ${table.name}`;
    gaps.push({ ...conflict, table, purpose });
  }
  return gaps.flatMap((gap) => {
    const location = locations.get(gap.table.sql.text);
    return location ? { ...gap, location } : [];
  });
}

const tableOf = ({ location }: Gap) => JSON.stringify([location.database, location.schema, location.name]);

/** A longer index may serve a shorter one's purpose too. The rest keeps the names of the fixes stable. */
const widestFirst = (a: Gap, b: Gap) =>
  compareText(tableOf(a), tableOf(b)) ||
  Number(!b.need) - Number(!a.need) ||
  (b.index?.terms.length ?? 0) - (a.index?.terms.length ?? 0) ||
  compareText(a.purpose, b.purpose) ||
  compareText(JSON.stringify(a.index), JSON.stringify(b.index));

/** Whether the index for one gap would close another. */
function closes(first: Gap, other: Gap): boolean {
  if (!first.index || tableOf(first) !== tableOf(other)) return false;
  if (JSON.stringify(first.index) === JSON.stringify(other.index)) return true;
  if (!other.need) return false;
  // A unique index also settles ties, so the need is judged on the table as it would then be.
  const { entity } = other.need;
  const catalog = entity.table.catalog && {
    ...entity.table.catalog,
    indexes: [...entity.table.catalog.indexes, first.index],
  };
  return serves(first.index, { ...other.need, entity: { ...entity, table: { ...entity.table, catalog } } });
}
