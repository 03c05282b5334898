import { fieldError } from '../../errors/crud-error.js';
import { missingRelated } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import { danglingSql, foreignKeysOf } from '../../query/checks.js';
import { isDeleted } from '../../query/lookup.js';
import type { Bounds } from '../../query/sources.js';
import { POSITION } from '../../query/tuples.js';
import type { Relation } from '../../resource/entity.js';
import { hasOwnScope } from '../../resource/place.js';
import type { Deleted } from '../../schema/inputs.js';
import { param } from '../../sql/sql.js';
import type { Call } from '../call.js';
import type { Gate } from '../gate.js';
import { type Draft, draftTuple, isChanged } from './draft.js';
import { mayName, pointingAt } from './failures.js';

interface ForeignKey {
  column: Column;
  relations: Relation[];
  /** That of the call which has these relations. */
  gate: Gate;
}

/** The foreign keys that a call checks: its own, and in a nested write those of each policy that it inherits. */
function checkedKeys(call: Call): ForeignKey[] {
  const { table, policy } = call.resource;
  const checkers = [call];
  for (let above = call.parent?.call; above; above = above.parent?.call) {
    const { nesting } = above.resource.policy.role;
    if (policy.inherited.some(({ role }) => role.nesting === nesting)) checkers.push(above);
  }
  const keys = checkers.flatMap(({ resource, gate }) =>
    [...foreignKeysOf(resource)].flatMap(([{ field }, relations]) => {
      const column = table.stored.find((each) => each.field === field);
      return column ? { column, relations, gate } : [];
    }),
  );
  return keys.filter((key) => !isLeftToParent(call, key));
}

/**
 * Whether a key only leads back to the parent, under no scope but the parent's. The parent's call checks that scope
 * once its children are written, and reports a failure as its own.
 */
function isLeftToParent({ parent }: Call, { column, relations }: ForeignKey): boolean {
  if (!parent?.relation.kind.startsWith('has') || parent.relation.relatedKey.name !== column.name) return false;
  const parentTable = parent.call.resource.table.sql.text;
  return relations.some(({ table, policy }) => table.sql.text === parentTable && !hasOwnScope(policy));
}

/** Refuses a foreign key that points outside its relation's bounds, exactly as one that points at nothing. */
export async function checkReferences(call: Call, drafts: Draft[]): Promise<void> {
  const { resource } = call;
  const { table } = resource;
  for (const key of checkedKeys(call)) {
    const { column, relations } = key;
    const selfKeys = relations.filter((each) => each.table.sql.text === table.sql.text).map((each) => each.relatedKey);
    const keysOf = (targets: Draft[]) => targets.flatMap((draft) => draftTuple(draft, selfKeys));
    // A row may refer to one that the same call adds.
    const known = new Set([null, ...keysOf(drafts.filter(({ instance }) => instance.isNewRecord))]);
    const textOf = (draft: Draft) => draftTuple(draft, [column])[0] ?? null;
    const open = drafts.filter((draft) => isChanged(draft, column) && !known.has(textOf(draft)));
    if (open.length === 0) continue;

    // It may also refer to one that the same upsert restores, which is still deleted at this point.
    const restoredKeys = new Set(keysOf(drafts.filter(({ stored }) => stored && isDeleted(stored))));
    const toRestored = open.filter((draft) => restoredKeys.has(textOf(draft)));
    const toOthers = open.filter((draft) => !restoredKeys.has(textOf(draft)));
    await refuseDangling(call, key, toOthers);
    await refuseDangling(call, key, toRestored, 'include');
  }
}

async function refuseDangling(call: Call, key: ForeignKey, drafts: Draft[], deleted?: Deleted): Promise<void> {
  if (drafts.length === 0) return;
  const { resource } = call;
  const { column, relations, gate } = key;
  const values = drafts.map((draft) => param(draftTuple(draft, [column])[0] ?? null));
  const statement = await gate.plan((bounds) => {
    const targets: Bounds = { ...bounds, rows: (entity) => bounds.rows(entity, deleted) };
    return danglingSql(resource.table, { column, relations, values }, targets);
  });
  const [dangling] = statement ? await pointingAt(call, drafts, () => call.select(statement)) : [];
  const path = dangling && drafts[Number(dangling[POSITION])]?.path;
  if (path) throw fieldError('NOT_FOUND', mayName(resource, column) ? `${path}.${column.name}` : path, missingRelated);
}
