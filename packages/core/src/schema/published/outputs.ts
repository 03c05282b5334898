// What the procedures return. No call is checked against these: they are for tools, and for `createSchemas`.

import { z } from 'zod/v4';
import type { Entity, Path } from '../../resource/entity.js';
import type { Field } from '../../resource/field.js';
import { objectOf } from '../../resource/policy/access.js';
import { mayBeWithheld } from '../../resource/policy/field-access.js';
import { allProcedures, type ProcedureName } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { figurePaths } from '../input/aggregate.js';
import { cursorPageSchema, offsetPageSchema, pageSchema } from '../responses.js';
import { columnJson, dataTypeFor, orNull, typeJson } from './json-schema.js';
import { foreign, judged, mapShape } from './published-form.js';
import { TreeForms } from './tree-forms.js';

function fieldSchema(field: Field): z.ZodType {
  const { type, getter, computed, nullable, expression } = field;
  const stored = field.stored || expression !== undefined;
  const json = columnJson(field, 'output');
  if (getter || computed) return judged(z.unknown(), json).optional();
  const value = judged(nullable || !stored ? type.output.nullable() : type.output, json);
  return stored ? value : value.optional();
}

interface RowForm {
  trees: TreeForms;
  /** Whether related rows may lack any field, as under a `select`. */
  isSelected?: boolean;
}

export function rowSchema(entity: Entity & { through?: Entity }, form: RowForm): z.ZodObject {
  const { fields, relations, through } = entity;
  const shape: Record<string, z.ZodType> = {};
  for (const [name, field] of fields) {
    shape[name] = mayBeWithheld(entity, field) ? fieldSchema(field).optional() : fieldSchema(field);
  }
  if (through?.fields.size) shape.through = rowSchema(through, form);
  for (const relation of relations.values()) {
    const row = form.trees.of(relation, 'row', (level) =>
      form.isSelected ? rowSchema(level, form).partial() : rowSchema(level, form),
    );
    shape[relation.name] = (relation.many ? z.array(row) : row.nullable()).optional();
  }
  return z.object(shape);
}

/** A row as the procedures return it: the user's `schemas.output`, if there is one, has the last word. */
export function resultSchema(resource: ResourceInfo, form: RowForm = { trees: new TreeForms() }): z.ZodObject {
  const { output } = resource.options.schemas ?? {};
  const derived = rowSchema(resource, form);
  if (!output) return resource.table.customizesJson ? derived.loose() : derived;
  // Nothing tells what a transform yields.
  if (output !== objectOf(output)) return z.looseObject({});
  const relations = [...resource.relations.keys()].map((name) => [name, derived.shape[name]]);
  const fields = mapShape((output as z.ZodObject).shape, (schema, name) => {
    const field = resource.fields.get(name);
    const shown = foreign(schema, 'output');
    return field && mayBeWithheld(resource, field) ? shown.optional() : shown;
  });
  return z.object({ ...Object.fromEntries(relations), ...fields });
}

const count = z.int().nonnegative();

function figuresSchema(resource: ResourceInfo): z.ZodType {
  const paths = figurePaths(resource);
  const part = (figures: Path[], value: (field: Field) => z.ZodType) =>
    z.object(Object.fromEntries(figures.map(({ name, column }) => [name, value(column).optional()])));
  const stored = (field: Field) => judged(field.type.output.nullable(), orNull(typeJson(dataTypeFor(field), 'output')));
  const totals = part(paths.sum, ({ type }) => (type.total === 'number' ? z.number() : z.string()).nullable());
  const [extremes, group] = [part(paths.min, stored), part(paths.group, stored)];
  const countDistinct = part(paths.countDistinct, () => count).optional();
  return z.object({ group, count, sum: totals, avg: totals, min: extremes, max: extremes, countDistinct });
}

function descriptionSchema(): z.ZodType {
  const [name, flag, json] = [z.string(), z.boolean(), z.record(z.string(), z.unknown())];
  const flags = { nullable: flag, required: flag, writable: flag, filterable: flag, sortable: flag };
  const details = { values: z.array(name).optional(), maxLength: count.optional(), description: name.optional() };
  const fields = z.array(z.object({ name, type: name, ...flags, ...details }));
  return z.object({
    key: z.array(name),
    optimisticLock: name.optional(),
    procedures: z.array(z.enum(allProcedures)),
    fields,
    relations: z.array(z.object({ name, many: flag, fields })),
    jsonSchema: z.object({ row: json, create: json, update: json, where: json }),
  });
}

/** Builders of each procedure's result, before any envelope. */
export function outputSchemas(resource: ResourceInfo): Record<ProcedureName, () => z.ZodType> {
  const row = resultSchema(resource, { trees: new TreeForms(), isSelected: true });
  // `select` can leave any field out.
  const read = row.partial();
  const upserted = z.object({ data: row, created: z.boolean() });
  const linked = z.object({ added: count, removed: count });
  const counted = z.object({ count });
  return {
    get: () => read,
    first: () => read.nullable(),
    list: () => z.array(read),
    count: () => count,
    exists: () => z.boolean(),
    paginate: () => pageSchema(read),
    offsetPaginate: () => offsetPageSchema(read),
    cursorPaginate: () => cursorPageSchema(read),
    aggregate: () => z.array(figuresSchema(resource)),
    describe: descriptionSchema,
    watch: () => row,
    create: () => row,
    update: () => row,
    upsert: () => upserted,
    delete: () => row,
    restore: () => row,
    createMany: () => z.array(row),
    upsertMany: () => z.array(upserted),
    updateMany: () => counted,
    deleteMany: () => counted,
    addRelated: () => linked,
    removeRelated: () => linked,
    setRelated: () => linked,
  };
}
