import type { Association } from 'sequelize';
import type { Table } from '../model/table.js';
import type { RelationInfo } from '../resource/entity.js';
import { type CheckedRouter, relationsOf } from './checked-router.js';
import type { Finding } from './finding.js';

/** The `hasOne` and `hasMany` associations that follow a `belongsTo`'s key the other way. */
function reversesOf(parent: Table, { table, target, parentKey }: RelationInfo): (Association & { scope?: object })[] {
  return Object.values((target ?? table.model).associations).filter(
    (association) =>
      association.associationType.startsWith('Has') &&
      association.target.tableName === parent.model.tableName &&
      parent.columns.get(association.foreignKey)?.field === parentKey.field,
  );
}

/** A polymorphic `belongsTo` that has no `when` finds a row for the keys that mean another table too. */
export function missingWhen({ resource }: CheckedRouter): Finding[] {
  return relationsOf(resource).flatMap(({ parent: { table }, relation }) => {
    const { kind, when, name, parentKey } = relation;
    if (kind !== 'belongsTo' || when.length > 0) return [];
    // A constraint, or a reverse with no scope, shows that the key leads to one table: the scope only picks some rows.
    if (table.catalog?.foreignKeys.some(({ columns }) => columns.join() === parentKey.catalogName)) return [];
    const scopes = reversesOf(table, relation).map(({ scope }) => scope ?? {});
    const [scope] = scopes;
    if (!scope || scopes.some((each) => Object.keys(each).length === 0)) return [];
    const message = `${relation.table.name} has its ${table.name} rows under a scope, but the relation "${name}" of ${table.name} has no when, so it also matches rows whose ${parentKey.name} means another table. Give it when: ${JSON.stringify(scope)}.`;
    return { code: 'MISSING_WHEN', severity: 'warning', model: table.name, field: name, message };
  });
}
