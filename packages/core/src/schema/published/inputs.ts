// The input and output schemas that a procedure shows to tools. They go by the model, since they are needed before any call.

import { z } from 'zod/v4';
import { primaryName, type Table } from '../../model/table.js';
import type { RelationInfo } from '../../resource/entity.js';
import type { ProcedureName } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { pick } from '../../util/objects.js';
import type { ZodShape } from '../../util/zod.js';
import { choose, forward } from '../../util/zod.js';
import type { DataDescription } from '../data/data-description.js';
import { derivedSchema, describeData } from '../data/data-description.js';
import { throughSchema } from '../data/links.js';
import { linkedNames, nestedSchema, type ShownRow } from '../data/nested.js';
import type { WriteMode } from '../data/row-data.js';
import { inputSchemas } from '../input/procedure-inputs.js';
import { type AssignedLookup, assignedWithoutCall } from './assigned-fields.js';
import type { JsonSchema } from './json-schema.js';
import { resultSchema } from './outputs.js';
import { foreign, judged, mapShape, publishedInput, shownAs, withoutReferences } from './published-form.js';
import { TreeForms } from './tree-forms.js';

/** What the published forms of one schema's data share. */
export interface DataForms {
  assignedIn: AssignedLookup;
  trees: TreeForms;
}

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
  forms: DataForms,
  linked: string[] = [],
): z.ZodObject {
  const { absent, optional } = forms.assignedIn(resource, mode);
  const assigned = [...absent, ...linked];
  const description = describeData(resource, mode, assigned);
  // A nested `create` would set the foreign key.
  const relations = description.nested.filter(
    ({ kind, parentKey }) => kind !== 'belongsTo' || !absent.includes(parentKey.name),
  );
  const nested = nestedShape({ ...description, nested: relations }, forms);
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
export function relatedSchema(relation: RelationInfo, mode: 'create' | 'update', forms: DataForms): z.ZodObject {
  const { crud, through } = relation;
  const data = dataSchema(crud as ResourceInfo, mode, forms, linkedNames(relation));
  return through?.fields.size ? data.extend({ through: withoutReferences(throughSchema(through)).optional() }) : data;
}

/** The published form of what `data` takes under the names of relations. */
export function nestedShape({ nested, mode }: DataDescription, forms: DataForms): ZodShape {
  const shape: ZodShape = {};
  for (const relation of nested) {
    const schema = operationsSchema(relation, mode, forms);
    if (Object.keys(schema.shape).length === 0) continue;
    const isBottomless = relation.treeLevel === 1 && forms.trees.hasReferences;
    shape[relation.name] = (isBottomless ? withinDepth(schema, relation, mode, forms) : schema).optional();
  }
  return shape;
}

function operationsSchema(parent: RelationInfo, mode: WriteMode, forms: DataForms): z.ZodObject {
  const written: ShownRow = (relation, rowMode) => {
    if (rowMode === 'create') return relatedSchema(relation, rowMode, forms);
    const crud = relation.crud as ResourceInfo;
    const update = sentBackSchema(crud, relatedSchema(relation, 'update', forms));
    if (rowMode === 'update') return update;
    // The parent gives its own part of a key, and has only one row in a `hasOne`.
    const named = relation.many ? crud.table.key.filter(({ name }) => !linkedNames(relation).includes(name)) : [];
    const key = named.map(({ name }) => [name, z.unknown().refine((value) => value !== undefined, 'Required')]);
    return z.union([relatedSchema(relation, 'create', forms), update.extend(Object.fromEntries(key))]);
  };
  const shown: ShownRow = (relation, rowMode) => forms.trees.of(relation, rowMode, (level) => written(level, rowMode));
  return withoutReferences(nestedSchema(parent, mode, shown)) as z.ZodObject;
}

/** A schema that refers to itself takes any depth, so the form with no references judges the value first. */
function withinDepth(schema: z.ZodType, relation: RelationInfo, mode: WriteMode, forms: DataForms): z.ZodType {
  const exact = z.lazy(() => operationsSchema(relation, mode, { ...forms, trees: new TreeForms() }));
  return z.preprocess((value, context) => {
    const { error } = exact.safeParse(value);
    return error ? forward(error, context, []) : value;
  }, schema);
}

/** An update of one row also takes all that a read gives. */
export function sentBackSchema(resource: ResourceInfo, data: z.ZodObject): z.ZodObject {
  const description = 'Only in a row that is sent back with its key, and never written';
  const ignored = () => shownAs(z.unknown(), { description }).optional();
  const shape: ZodShape = {};
  const returned = Object.keys(resultSchema(resource).shape);
  for (const name of returned) {
    const written = data.shape[name];
    const relation = resource.relations.get(name);
    if (!written) shape[name] = ignored();
    else if (relation && !relation.many) shape[name] = z.union([written, ignored()]).optional();
  }
  for (const [name, written] of Object.entries(data.shape)) {
    if (mayBeWriteOnly(resource, name, returned)) shape[name] = orBlank(written);
  }
  const { lockTime } = resource.table;
  if (lockTime && lockTime.name in shape) {
    const checked = 'Only in a row that is sent back with its key, which is refused if it has changed since this time';
    shape[lockTime.name] = shownAs(z.unknown(), { description: checked }).optional();
  }
  return data.extend(shape);
}

/** Whether some caller may write a field of `data` and not read it. */
function mayBeWriteOnly({ relations, linkFields, policy }: ResourceInfo, name: string, returned: string[]): boolean {
  if (relations.has(name) || linkFields.has(name) || name === 'through') return false;
  return (
    !returned.includes(name) || policy.rules.some(({ names, read, write }) => read && write && names.includes(name))
  );
}

/** An edit form's box for a write-only field starts empty, and the server takes that for a field left alone. */
function orBlank(written: z.ZodType): z.ZodType {
  const { $schema, description, ...json } = z.toJSONSchema(written, { io: 'input' });
  const { type, minLength, pattern, format, enum: values } = (json.anyOf?.[0] ?? json) as JsonSchema;
  if (type === 'string' && !minLength && !pattern && !format && !values) return written;
  const blank = z.literal('');
  const either = judged(
    choose((value) => (value === '' ? blank : written)),
    { anyOf: [json, { type: 'string', maxLength: 0 }], ...(description && { description }) },
  );
  return written._zod.optin ? either.optional() : either;
}

export function inputForTools(resource: ResourceInfo, name: ProcedureName, readsDeleted: boolean): z.ZodObject {
  const data = (mode: WriteMode, isOneRow: boolean) => {
    const schema = dataSchema(resource, mode, { assignedIn: assignedWithoutCall, trees: new TreeForms() });
    return mode === 'update' && isOneRow ? sentBackSchema(resource, schema) : schema;
  };
  return publishedInput(inputSchemas(resource, readsDeleted, data)[name]());
}
