import type { Column } from '../model/column.js';
import { columnsIn } from '../model/uniques.js';
import { label, type Sql } from '../sql/sql.js';
import { byName, type Entity } from './entity.js';
import { type Field, isInSql } from './field.js';
import type { OptionPath, ResourceOptions } from './options.js';

export interface FullText {
  /** The name of a text search configuration, which is safe in a string literal. */
  language: string;
  /** The weightiest first. Empty with a `vector`. */
  fields: Field[];
  vector?: Vector;
}

/** A `tsvector` column, which the model need not declare. */
export interface Vector {
  sql: Sql;
  catalogName: string;
  attribute?: Column;
  /** The columns that it is made from, if it is a generated one. */
  sources?: Column[];
}

export function describeFullText(
  entity: Entity,
  { fullText }: ResourceOptions,
  option: OptionPath,
): FullText | undefined {
  if (fullText === undefined) return undefined;
  option.checkKeys(fullText, ['fields', 'column', 'language']);
  const { fields, column, language = 'english' } = fullText;
  if (typeof language !== 'string' || !/^\w+(\.\w+)?$/.test(language))
    option.at('language').fail('Expected the name of a text search configuration, such as "english"');
  if ((fields === undefined) === (column === undefined)) option.fail('Expected either fields or column');
  if (!fields) return { language, fields: [], vector: describeVector(entity, column, option.at('column')) };

  const texts = [...entity.fields.values()].filter((field) => isInSql(field) && field.type.filter === 'text');
  const named = option.at('fields').findAll(fields, byName(texts), 'visible text field');
  if (named.length === 0) option.at('fields').fail('Name at least one field');
  return { language, fields: named };
}

function describeVector({ table }: Entity, name: unknown, option: OptionPath): Vector {
  if (typeof name !== 'string' || name === '') option.fail("Expected a tsvector column's name");
  const attribute = table.columns.get(name) ?? table.stored.find(({ field }) => field === name);
  const catalogName = attribute?.catalogName ?? name;
  const generatedSql = table.catalog?.columns.find((column) => column.name === catalogName)?.generatedSql;
  const sources = generatedSql ? columnsIn(generatedSql, table.stored) : undefined;
  return { sql: attribute?.sql ?? label(name), catalogName, attribute, sources };
}
