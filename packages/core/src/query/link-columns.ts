// The columns of a link travel in the row that it leads to, under names that no field can have.
import type { JoinTableInfo } from '../resource/entity.js';
import { label, type Sql } from '../sql/sql.js';
import { type DbRow, type Selection, selecting, selectList } from './selection.js';

export interface LinkColumns {
  list: Sql;
  /** The names of the list's result columns. */
  labels: Sql[];
  /** The join table's row, out of a related one. */
  rowIn(related: DbRow): DbRow;
}

export function linkColumns({ table, alias }: JoinTableInfo, selection: Selection): LinkColumns {
  const columns = selection.columns.filter(({ stored, computed }) => (computed ? computed.sql : stored));
  const renamed = columns.map((column, index) => ({ ...column, label: label(`~j${index}`) }));
  return {
    list: selectList(table, selecting(renamed), alias),
    labels: renamed.map((column) => column.label),
    rowIn: (related) => Object.fromEntries(columns.map(({ name }, index) => [name, related[`~j${index}`]])),
  };
}
