// `increment` and `merge`: changes that start from a field's stored value.
import { z } from 'zod/v4';
import { decimalValue } from '../../column-types/values/numbers.js';
import { jsonValue } from '../../column-types/values/structures.js';
import { type Column, primaryOf } from '../../model/column.js';
import { inputFields } from '../../resource/app-schemas.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { ZodShape } from '../../util/zod.js';
import { converted, declared, Refusal } from '../../util/zod.js';
import { later, optional, plain, strict } from '../parsing.js';
import { outerKindOf, typeJson } from '../published/json-schema.js';
import { judged } from '../published/published-form.js';

/** Each row's sum takes time that grows faster than the digits. No `numeric(p, s)` has more than 1,000. */
const LONGEST_AMOUNT = 1024;

/** Yields the number as text. */
const amount = converted(decimalValue(), (text) => {
  if ((text as string).length > LONGEST_AMOUNT) return new Refusal(`At most ${LONGEST_AMOUNT} characters`);
  return /\d/.test(text as string) ? text : new Refusal('Expected a finite number');
});
const patch = jsonValue.nullable();

/** `linked` are the fields that the library sets in a nested write. */
export function adjustmentsShape({ table, fields, writable, options }: ResourceInfo, linked: string[] = []): ZodShape {
  const appShape = inputFields(options.schemas?.update, table)?.shape;
  // What becomes of the result would tell of a value that the client may not read.
  const open = [...writable.values()].filter(
    (column) =>
      column.stored &&
      fields.has(column.name) &&
      !linked.includes(primaryOf(column).name) &&
      !table.key.includes(primaryOf(column)) &&
      (!appShape || column.name in appShape),
  );
  const part = (noun: string, suits: (column: Column) => unknown, value: (column: Column) => z.ZodType) =>
    later(() => {
      const shape = Object.fromEntries(open.filter(suits).map((column) => [column.name, value(column)]));
      return plain(strict(optional(shape), noun, (key) => (fields.has(key) ? `"${key}" is no ${noun}` : undefined)));
    });
  const shown = (schema: z.ZodType, json: object) =>
    declared(z.unknown().pipe(schema), () => judged(schema, { ...json }));
  const amountFor = ({ type, attribute }: Column) =>
    shown(amount, type.total === 'number' ? { type: 'number' } : typeJson(attribute.type, 'operand'));
  return {
    increment: part('writable number', ({ type }) => type.total, amountFor),
    merge: part(
      'writable JSON field',
      ({ attribute }) => outerKindOf(attribute.type) === 'json',
      () => shown(patch, {}),
    ),
  };
}
