// The app's policy functions: the two forms in which they are written, and the operation that each is told.

import type { Column } from '../../model/column.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';
import type { DeclaredPolicy, OptionPath, Policy, PolicyArgs } from '../options.js';
import { type ProcedureName, writeProcedures } from '../procedures.js';

/** Who is calling, and what for. */
export interface PolicyRequest {
  ctx: unknown;
  /** The procedure that was called, and then each nested write on the way to this call. */
  operations: readonly ProcedureName[];
}

/** What a call does to the rows at one place in the tree of relations. */
export interface Role {
  /** The index in `operations` of the call that reaches these rows: 0 for the procedure itself. */
  nesting: number;
  /** Whether that call only reads them, as it does the rows of its relations. */
  onlyReads: boolean;
}

/** What a policy function is told. It must not take a write of the parent for a write of its own rows. */
export function argsFor({ nesting, onlyReads }: Role, { ctx, operations }: PolicyRequest): PolicyArgs {
  const operation = operations[nesting] as ProcedureName;
  return { ctx, operation: onlyReads && writeProcedures.has(operation) ? 'list' : operation };
}

/** A `scope`, a `writeScope`, an `assign` or an `assignOnCreate`. */
export interface ColumnPolicy {
  /** As the option has it. The declared form tells its attributes without a call. */
  source: Policy<unknown> | DeclaredPolicy;
  /** Either form as one function. What it gives has yet to be checked. */
  ask: Policy<unknown>;
}

/** `attributes` are those that the declared form may name. */
export function readColumnPolicy(
  source: unknown,
  attributes: ReadonlyMap<string, Column>,
  option: OptionPath,
): ColumnPolicy | undefined {
  if (source === undefined) return undefined;
  if (typeof source === 'function') return { source: source as Policy<unknown>, ask: source as Policy<unknown> };
  if (!isPlainObject(source)) option.fail('Expected a function, or an object with a function for each attribute');
  if (Object.getOwnPropertySymbols(source).length > 0) {
    option.fail(
      "Expected attributes as keys. For Sequelize's operators, give one function that returns the conditions",
    );
  }
  const entries = Object.entries(source as DeclaredPolicy);
  for (const [name, policy] of entries) {
    option.find(name, attributes, 'attribute');
    // A misspelt function is `undefined`, and must not pass for no condition.
    if (typeof policy !== 'function') option.fail(`Expected a function for "${name}", which gives its value`);
  }
  const ask = async (args: PolicyArgs) => {
    const values: Values = {};
    for (const [name, policy] of entries) values[name] = await policy(args);
    return values;
  };
  return { source: source as DeclaredPolicy, ask };
}
