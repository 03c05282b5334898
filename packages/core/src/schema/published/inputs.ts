// The input and output schemas that a procedure shows to tools. They go by the model, since they are needed before any call.

import { z } from 'zod/v4';
import { primaryName, type Table } from '../../model/table.js';
import type { RelationInfo } from '../../resource/entity.js';
import type { ProcedureName } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { pick } from '../../util/objects.js';
import type { ZodShape } from '../../util/zod.js';
import type { DataDescription } from '../data/data-description.js';
import { derivedSchema, describeData } from '../data/data-description.js';
import { throughSchema } from '../data/links.js';
import { linkedNames, nestedSchema, type ShownRow } from '../data/nested.js';
import type { WriteMode } from '../data/row-data.js';
import { inputSchemas } from '../input/procedure-inputs.js';
import { type AssignedLookup, assignedWithoutCall } from './assigned-fields.js';
import { resultSchema } from './outputs.js';
import { foreign, mapShape, publishedInput, shownAs, withoutReferences } from './published-form.js';

/** An object schema that does not require these attributes. */
export function withOptional(schema: z.ZodObject, table: Table, names: string[]): z.ZodObject {
  if (names.length === 0) return schema;
  const loosened = (field: z.ZodType, name: string) =>
    names.includes(primaryName(table, name)) && !field._zod.optin ? field.optional() : field;
  return schema.clone({ ...schema.def, shape: mapShape(schema.shape, loosened) });
}

/** The published form of a write's `data`. `linked` are further fields that the library sets. */
export function dataSchema(
  resource: ResourceInfo,
  mode: WriteMode,
  assignedIn: AssignedLookup,
  linked: string[] = [],
): z.ZodObject {
  const { absent, optional } = assignedIn(resource, mode);
  const assigned = [...absent, ...linked];
  const description = describeData(resource, mode, assigned);
  // A nested `create` would set the foreign key.
  const relations = description.nested.filter(
    ({ kind, parentKey }) => kind !== 'belongsTo' || !absent.includes(parentKey.name),
  );
  const nested = nestedShape({ ...description, nested: relations }, assignedIn);
  const derived = withoutReferences(derivedSchema(description)) as z.ZodObject;
  const { app } = description;
  if (!app) return withOptional(derived.extend(nested), resource.table, optional);
  if (!app.fields) return z.looseObject({});

  const { isLoose, isLenient } = app.fields;
  const sendable = pick(app.fields.shape, (name) => !assigned.includes(name) && !resource.unwritable.has(name));
  const shape = {
    ...pick(derived.shape, (name) => app.extraNames.includes(name)),
    ...mapShape(sendable, (schema) => (isLenient ? z.unknown().optional() : foreign(schema, 'input'))),
    ...nested,
  };
  return withOptional(isLoose || isLenient ? z.looseObject(shape) : z.strictObject(shape), resource.table, optional);
}

/** The published form of a related row's data. */
export function relatedSchema(
  relation: RelationInfo,
  mode: 'create' | 'update',
  assignedIn: AssignedLookup,
): z.ZodObject {
  const { crud, through } = relation;
  const data = dataSchema(crud as ResourceInfo, mode, assignedIn, linkedNames(relation));
  return through?.fields.size ? data.extend({ through: withoutReferences(throughSchema(through)).optional() }) : data;
}

/** The published form of what `data` takes under the names of relations. */
export function nestedShape({ nested, mode }: DataDescription, assignedIn: AssignedLookup): ZodShape {
  const shown: ShownRow = (relation, rowMode) => {
    if (rowMode === 'create') return relatedSchema(relation, rowMode, assignedIn);
    const crud = relation.crud as ResourceInfo;
    const update = sentBackSchema(crud, relatedSchema(relation, 'update', assignedIn));
    if (rowMode === 'update') return update;
    const key = crud.table.key.map(({ name }) => [
      name,
      z.unknown().refine((value) => value !== undefined, 'Required'),
    ]);
    return z.union([relatedSchema(relation, 'create', assignedIn), update.extend(Object.fromEntries(key))]);
  };
  const entries = nested.map(
    (relation) => [relation.name, withoutReferences(nestedSchema(relation, mode, shown))] as const,
  );
  const offered = entries.filter(([, schema]) => Object.keys((schema as z.ZodObject).shape).length > 0);
  return Object.fromEntries(offered.map(([name, schema]) => [name, schema.optional()]));
}

/** An update of one row also takes all that a read gives. */
export function sentBackSchema(resource: ResourceInfo, data: z.ZodObject): z.ZodObject {
  const description = 'Only in a row that is sent back with its key, and never written';
  const ignored = () => shownAs(z.unknown(), { description }).optional();
  const shape: ZodShape = {};
  for (const name of Object.keys(resultSchema(resource).shape)) {
    const written = data.shape[name];
    const relation = resource.relations.get(name);
    if (!written) shape[name] = ignored();
    else if (relation && !relation.many) shape[name] = z.union([written, ignored()]).optional();
  }
  return data.extend(shape);
}

export function inputForTools(resource: ResourceInfo, name: ProcedureName, readsDeleted: boolean): z.ZodObject {
  const data = (mode: WriteMode, isOneRow: boolean) => {
    const schema = dataSchema(resource, mode, assignedWithoutCall);
    return mode === 'update' && isOneRow ? sentBackSchema(resource, schema) : schema;
  };
  return publishedInput(inputSchemas(resource, readsDeleted, data)[name]());
}
