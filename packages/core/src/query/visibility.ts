import { fieldError } from '../errors/crud-error.js';
import { echo } from '../errors/nearest.js';
import type { Entity, Path } from '../resource/entity.js';
import type { Field } from '../resource/field.js';
import { sourcesOf } from '../resource/field-sources.js';
import type { Bounds } from './sources.js';

type Reached = Pick<Path, 'via' | 'column'>;

function shows(entity: Entity, field: Field, bounds: Bounds): boolean {
  if (!bounds.shows(entity, field)) return false;
  if (!field.expression) return true;
  return sourcesOf(entity, field, (part) => bounds.given(part)).every((source) => shows(...source, bounds));
}

export const isShown = (entity: Entity, { via, column }: Reached, bounds: Bounds): boolean =>
  shows(via.at(-1) ?? entity, column, bounds);

/** Refuses a field that is kept from this call. `place` is where the input names it. */
export function checkShown(entity: Entity, field: Reached, { bounds, place }: { bounds: Bounds; place: string }): void {
  if (!isShown(entity, field, bounds))
    throw fieldError('VALIDATION', place, `Unknown field ${echo(field.column.name)}`);
}
