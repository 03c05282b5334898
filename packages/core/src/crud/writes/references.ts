import { fieldError } from '../../errors/crud-error.js';
import { missingRelated } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import { danglingSql, foreignKeysOf } from '../../query/checks.js';
import { POSITION } from '../../query/tuples.js';
import type { Relation } from '../../resource/entity.js';
import { hasOwnScope } from '../../resource/place.js';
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
  for (const { column, relations, gate } of checkedKeys(call)) {
    // A row may refer to one that the same call adds.
    const selves = relations.filter((relation) => relation.table.sql.text === table.sql.text);
    const added = selves.length > 0 ? drafts.filter(({ instance }) => instance.isNewRecord) : [];
    const known = new Set([
      null,
      ...added.flatMap((draft) =>
        draftTuple(
          draft,
          selves.map((own) => own.relatedKey),
        ),
      ),
    ]);
    const textOf = (draft: Draft) => draftTuple(draft, [column])[0] ?? null;
    const open = drafts.filter((draft) => isChanged(draft, column) && !known.has(textOf(draft)));
    if (open.length === 0) continue;

    const values = open.map((draft) => param(textOf(draft)));
    const statement = await gate.plan((bounds) => danglingSql(table, { column, relations, values }, bounds));
    const [dangling] = statement ? await pointingAt(call, open, () => call.select(statement)) : [];
    const path = dangling && open[Number(dangling[POSITION])]?.path;
    if (path)
      throw fieldError('NOT_FOUND', mayName(resource, column) ? `${path}.${column.name}` : path, missingRelated);
  }
}
