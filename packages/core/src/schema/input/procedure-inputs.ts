import { z } from 'zod/v4';
import { byName, writableRelations } from '../../resource/entity.js';
import type { ProcedureName } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Values } from '../../util/objects.js';
import type { ZodShape } from '../../util/zod.js';
import { declared, listOf, oneOf } from '../../util/zod.js';
import { adjustmentsShape } from '../data/increment-and-merge.js';
import { idsSchema } from '../data/links.js';
import type { WriteMode } from '../data/row-data.js';
import { RELEVANCE } from '../inputs.js';
import { nameIn, namesIn, optional, plain, strict } from '../parsing.js';
import { figuresShape } from './aggregate.js';
import { facetsSchema, idSchema, includeSchema, orderSchema, orText, searchSchema, whole } from './input-parts.js';
import { whereSchema } from './where.js';

const input = (required: ZodShape, others: ZodShape = {}) => plain(strict({ ...required, ...optional(others) }, 'key'));
/** Picks one of two shapes by whether the input has `key`. */
const either = (key: string, present: z.ZodType, absent: z.ZodType) =>
  oneOf([absent, present], (value) => ((value as Values | null)?.[key] === undefined ? absent : present));
const flag = orText(z.boolean(), (value) => (value === 'true' || value === 'false' ? value === 'true' : value));

/** What stands for the `data` of a write, with `isOneRow` where the input names its row. */
type DataSchema = (mode: WriteMode, isOneRow: boolean) => z.ZodType;

/** Builders of each procedure's input schema. With `readsDeleted`, reads can ask for soft-deleted rows. */
export function inputSchemas(
  resource: ResourceInfo,
  readsDeleted: boolean,
  shown?: DataSchema,
): Record<ProcedureName, () => z.ZodType> {
  const { table, fields, writable, limits } = resource;
  const id = idSchema(table);
  const where = plain(whereSchema(resource));
  const data: DataSchema = (mode, isOneRow) => declared(z.unknown(), () => shown?.(mode, isOneRow) ?? z.unknown());
  const deleted: ZodShape = readsDeleted && table.deletedAt ? { deleted: z.enum(['include', 'only']) } : {};
  const version: ZodShape = table.version ? { version: orText(z.int()) } : {};
  const include = includeSchema(resource);
  const shape = { include, select: namesIn(fields.keys(), 'field') };
  const match = { where, search: searchSchema(resource), ...deleted };
  const read = { ...match, ...shape, orderBy: orderSchema(resource.sortable, resource.fullText && [RELEVANCE]) };
  const paged = {
    ...read,
    facets: facetsSchema(resource),
    itemsPerPage: whole(1, limits.maxItemsPerPage),
    includeTotal: flag,
  };
  const direction = z.enum(['forward', 'backward']);
  const offset = { ...paged, page: whole(1) };
  const cursor = { ...paged, cursor: z.string().nullable(), direction };
  const noCursor = z.null('An offset page takes no cursor; ask for a cursor page');
  const conflict = () => ({
    conflictFields: namesIn([...fields.keys(), ...writable.keys()], 'field'),
    updateFields: namesIn(
      [...writable.keys(), ...resource.linkFields.keys(), ...byName(writableRelations(resource)).keys()],
      'writable field',
    ),
    increment: adjustmentsShape(resource).increment as z.ZodType,
  });
  const change = (isOneRow: boolean) => ({ data: data('update', isOneRow), ...adjustmentsShape(resource) });
  const oneRow = (others: ZodShape) =>
    either('where', input({ where }, { id, ...others }), input({ id }, { where, ...others }));

  const related = (others?: ZodShape) => {
    const relations = [...resource.linkFields.values()];
    const schemas = new Map<unknown, z.ZodType>(
      relations.map((relation) => {
        const ids = idsSchema(relation);
        return [relation.name, input({ id, relation: z.enum([relation.name]).transform(() => relation), ids }, others)];
      }),
    );
    const unknown = z.object({ relation: nameIn(byName(relations).keys(), 'writable relation') });
    return oneOf([...schemas.values()], (value) => schemas.get((value as Values | null)?.relation) ?? unknown);
  };

  return {
    get: () =>
      either(
        'where',
        input({ where }, { ...shape, ...deleted, id: z.never('Give an id or a where, not both') }),
        input({ id }, { ...shape, ...deleted, where }),
      ),
    first: () => input({}, read),
    list: () => input({}, { ...read, limit: whole(0, limits.maxListRows), offset: whole(0) }),
    count: () => input({}, match),
    exists: () => input({}, match),
    offsetPaginate: () => input({}, { ...offset, cursor: noCursor }),
    cursorPaginate: () => input({}, cursor),
    paginate() {
      const paginationType = z.enum(['offset', 'cursor']);
      const byOffset = input({}, { paginationType, ...offset, cursor: noCursor, direction });
      const byCursor = input({ paginationType }, cursor);
      return oneOf([byOffset, byCursor], (value) =>
        (value as Values | null)?.paginationType === 'cursor' ? byCursor : byOffset,
      );
    },
    aggregate: () => input({}, { ...match, ...figuresShape(resource), limit: whole(0, limits.maxListRows) }),
    watch: () => input({ id }, { fields: namesIn(fields.keys(), 'field', { atLeastOne: true }) }),
    describe: () => input({}),
    create: () => input({ data: data('create', true) }, { include }),
    update: () => oneRow({ ...change(true), ...version, include }),
    upsert: () => input({ data: data('upsert', true) }, { ...conflict(), include }),
    delete: () => oneRow(version),
    restore: () => input({ id }),
    createMany: () => input({ data: listOf(data('create', false)) }),
    upsertMany: () => input({ data: listOf(data('upsert', false)) }, conflict()),
    updateMany() {
      const rows = listOf(input({ id }, { ...change(true), ...version }));
      return either('rows', input({ rows }), input({ where }, change(false)));
    },
    deleteMany: () => input({ where }),
    addRelated: () => related({ ignoreConflicts: z.boolean() }),
    removeRelated: () => related(),
    setRelated: () => related(),
  };
}
