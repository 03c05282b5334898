import { fieldError } from '../errors/crud-error.js';
import { echo } from '../errors/nearest.js';
import type { Entity, Path } from '../resource/entity.js';
import type { Field } from '../resource/field.js';
import { sourcesOf } from '../resource/policy/field-sources.js';
import type { RowConditions } from './row-conditions.js';

type Reached = Pick<Path, 'via' | 'column'>;

function shows(entity: Entity, field: Field, rowConditions: RowConditions): boolean {
  if (!rowConditions.shows(entity, field)) return false;
  if (!field.expression) return true;
  return sourcesOf(entity, field, (part) => rowConditions.given(part)).every((source) =>
    shows(...source, rowConditions),
  );
}

export const isShown = (entity: Entity, { via, column }: Reached, rowConditions: RowConditions): boolean =>
  shows(via.at(-1) ?? entity, column, rowConditions);

/** Refuses a field that is kept from this call. `place` is where the input names it. */
export function checkShown(
  entity: Entity,
  field: Reached,
  { rowConditions, place }: { rowConditions: RowConditions; place: string },
): void {
  if (!isShown(entity, field, rowConditions))
    throw fieldError('VALIDATION', place, `Unknown field ${echo(field.column.name)}`);
}
