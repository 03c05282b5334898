import { setsSearchPath } from '../connection/internals.js';
import { isImagined } from '../model/internals.js';
import type { Table } from '../model/table.js';
import { entitiesOf } from '../resource/entity.js';
import { hasBeforeFind } from '../resource/policy/policy-text.js';
import { keylessProcedures } from '../resource/procedures.js';
import { type CheckedRouter, columnsInUse } from './checked-router.js';
import { errorIf, type Finding } from './finding.js';

export function missingTables({ resource }: CheckedRouter): Finding[] {
  const { options, table: root } = resource;
  const choosesPath =
    /search_path/.test(String(options.pgSettings)) || (setsSearchPath(root.sequelize) && hasBeforeFind(root));
  const advice = choosesPath
    ? " on the default search path, so it was not checked. Check on a connection whose search path is one tenant's."
    : '. Run the migration that creates it, or correct tableName or schema.';
  return entitiesOf(resource)
    .filter(({ table }) => !table.catalog)
    .map(({ table }) => ({
      code: 'MISSING_TABLE',
      severity: errorIf(!choosesPath),
      model: table.name,
      message: `${table.name} needs the table ${table.sql.text}, which does not exist${advice}`,
    }));
}

export function missingColumns(router: CheckedRouter): Finding[] {
  const { resource, declared, procedures } = router;
  const findings = columnsInUse(router).flatMap(({ entity: { table }, column }) => {
    if (!table.catalog || column.catalog) return [];
    if (isImagined(column.attribute)) return imaginedId(table, column.name);
    const isTimestamp = [table.createdAt, table.updatedAt, table.deletedAt].includes(column);
    const advice = isTimestamp ? "correct the model's timestamp options" : "correct the attribute's field";
    const message = `${table.name}.${column.name} needs the column "${column.catalogName}", which ${table.sql.text} lacks. Add it, or ${advice}.`;
    return missing(table, column.name, message);
  });
  const { table, fullText } = resource;
  const vector = fullText?.vector?.catalogName;
  if (vector && table.catalog && !table.catalog.columns.some(({ name }) => name === vector))
    findings.push(
      missing(table, vector, `fullText of ${table.name} needs the column "${vector}", which ${table.sql.text} lacks.`),
    );
  // The catalog has taken the key away, from a router that was built with procedures that need one.
  const [id] = declared.table.key;
  const needsKey = [...procedures].some((name) => !keylessProcedures.has(name));
  return id && resource.table.key.length === 0 && needsKey
    ? [...findings, imaginedId(resource.table, id.name)]
    : findings;
}

const missing = ({ name }: Table, field: string, message: string): Finding => ({
  code: 'MISSING_COLUMN',
  severity: 'error',
  model: name,
  field,
  message,
});

const imaginedId = (table: Table, field: string) =>
  missing(
    table,
    field,
    `${table.name} declares no primary key, so Sequelize assumes "${field}", which ${table.sql.text} lacks. Declare the real key, or name it in the option "key", and use "${field}" in no option or association.`,
  );
