// The input and output schemas that a procedure shows to tools. They go by the model, since they are needed before any call.
import { z } from 'zod/v4';
import { primaryName, type Table } from '../../model/table.js';
import { inputFields } from '../../resource/app-schemas.js';
import { type RelationInfo, writableRelations } from '../../resource/entity.js';
import type { ProcedureName } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { throughSchema } from '../data/links.js';
import { linkedNames, nestedSchema, type ShownRow } from '../data/nested.js';
import { derivedSchema, type WriteMode } from '../data/row-data.js';
import { inputSchemas } from '../input/procedure-inputs.js';
import type { Shape } from '../parsing.js';
import { type Assigned, assignedWithoutCall } from './assigned-fields.js';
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
  assignedIn: Assigned,
  linked: string[] = [],
): z.ZodObject {
  const { options, linkFields, table, unwritable } = resource;
  const { absent, optional } = assignedIn(resource, mode);
  const assigned = [...absent, ...linked];
  const nested = nestedShape(resource, mode, assignedIn);
  const derived = withoutReferences(derivedSchema(resource, mode, assigned)) as z.ZodObject;
  const given = options.schemas?.[mode === 'update' ? 'update' : 'create'];
  const taken = inputFields(given, table);
  if (!taken) return given ? z.looseObject({}) : withOptional(derived.extend(nested), table, optional);
  const isOnTop = (name: string) =>
    linkFields.has(name) || (mode === 'upsert' && table.key.some((column) => column.name === name));
  const onTop = Object.entries(derived.shape).filter(([name]) => isOnTop(name));
  const fields = Object.entries(
    mapShape(taken.shape, (schema) => (taken.isLenient ? z.unknown().optional() : foreign(schema, 'input'))),
  );
  const open = fields.filter(([name]) => !assigned.includes(name) && !unwritable.has(name));
  const shape = { ...Object.fromEntries([...onTop, ...open]), ...nested };
  const schema = taken.isLoose || taken.isLenient ? z.looseObject(shape) : z.strictObject(shape);
  return withOptional(schema, table, optional);
}

/** The published form of a related row's data. */
export function relatedSchema(relation: RelationInfo, mode: 'create' | 'update', assignedIn: Assigned): z.ZodObject {
  const { crud, through } = relation;
  const own = dataSchema(crud as ResourceInfo, mode, assignedIn, linkedNames(relation));
  return through?.fields.size ? own.extend({ through: withoutReferences(throughSchema(through)).optional() }) : own;
}

/** The published form of what `data` takes under the names of relations. */
export function nestedShape(resource: ResourceInfo, mode: WriteMode, assignedIn: Assigned): Shape {
  const shown: ShownRow = (relation, own) => {
    if (own === 'create') return relatedSchema(relation, own, assignedIn);
    const crud = relation.crud as ResourceInfo;
    const update = sentBackSchema(crud, relatedSchema(relation, 'update', assignedIn));
    if (own === 'update') return update;
    const key = crud.table.key.map(({ name }) => [
      name,
      z.unknown().refine((value) => value !== undefined, 'Required'),
    ]);
    return z.union([relatedSchema(relation, 'create', assignedIn), update.extend(Object.fromEntries(key))]);
  };
  const entries = writableRelations(resource).map(
    (relation) => [relation.name, withoutReferences(nestedSchema(relation, mode, shown))] as const,
  );
  const offered = entries.filter(([, schema]) => Object.keys((schema as z.ZodObject).shape).length > 0);
  return Object.fromEntries(offered.map(([name, schema]) => [name, schema.optional()]));
}

/** An update of one row also takes all that a read gives. */
export function sentBackSchema(resource: ResourceInfo, data: z.ZodObject): z.ZodObject {
  const description = 'Only in a row that is sent back with its key, and never written';
  const ignored = () => shownAs(z.unknown(), { description }).optional();
  const shape: Shape = {};
  for (const name of Object.keys(resultSchema(resource).shape)) {
    const [own, relation] = [data.shape[name], resource.relations.get(name)];
    if (!own) shape[name] = ignored();
    else if (relation && !relation.many) shape[name] = z.union([own, ignored()]).optional();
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
