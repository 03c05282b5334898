import type { initTRPC } from '@trpc/server';
import type { OptionPath, RouterOptions } from '../resource/options.js';
import { type ProcedureName, traitsOf, writeProcedures } from '../resource/procedures.js';
import { isPlainObject } from '../util/objects.js';

export type ProcedureBuilder = ReturnType<typeof initTRPC.create>['procedure'];

interface RouterContext {
  names: ProcedureName[];
  root: OptionPath;
  fallback: ProcedureBuilder;
}

/** Checks the options that choose base procedures, and gives each procedure's, with its `meta`. */
export function basesOf(options: RouterOptions, { names, root, fallback }: RouterContext) {
  const reading = baseProcedure(options.procedure, root.at('procedure')) ?? fallback;
  const writing = baseProcedure(options.writeProcedure, root.at('writeProcedure')) ?? reading;
  const { perProcedure = {} } = options;
  root.at('perProcedure').checkKeys(perProcedure, names, 'procedure of this router');
  const unguarded = names.filter((name) => !perProcedure[name]?.procedure);

  const bases = new Map<ProcedureName, ProcedureBuilder>();
  for (const name of names) {
    const option = root.at(`perProcedure.${name}`);
    const { [name]: entry = {} } = perProcedure;
    option.checkKeys(entry, ['procedure', 'meta']);
    if (entry.meta !== undefined && !isPlainObject(entry.meta)) option.at('meta').fail('Expected an object');
    const shared = writeProcedures.has(name) ? writing : reading;
    const base = baseProcedure(entry.procedure, option.at('procedure')) ?? shared;
    bases.set(name, entry.meta ? base.meta(entry.meta) : base);
    if (entry.procedure) checkNoWayAround(name, unguarded, option);
  }
  return bases;
}

/** A guard on `delete` alone would leave `deleteMany` open. */
function checkNoWayAround(guarded: ProcedureName, unguarded: ProcedureName[], option: OptionPath): void {
  const { changes = [] } = traitsOf(guarded);
  const open = unguarded.filter((name) => traitsOf(name).changes?.some((change) => changes.includes(change)));
  if (open.length === 0) return;
  option.fail(
    `${open.join(' and ')} can make the same change: give each its own procedure too, or leave it out of "procedures"`,
  );
}

function baseProcedure(procedure: unknown, option: OptionPath): ProcedureBuilder | undefined {
  if (procedure === undefined) return undefined;
  if (typeof (procedure as Partial<ProcedureBuilder> | null)?.query !== 'function')
    option.fail('Expected a procedure such as t.procedure');
  return procedure as ProcedureBuilder;
}
