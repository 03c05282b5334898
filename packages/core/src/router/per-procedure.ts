import type { initTRPC } from '@trpc/server';
import type { OptionPath, RouterOptions } from '../resource/options.js';
import { type ProcedureName, writeProcedures } from '../resource/procedures.js';
import { isPlainObject } from '../util/objects.js';

export type Builder = ReturnType<typeof initTRPC.create>['procedure'];

/** The procedures of each list can make the same change. */
const ALIKE: ProcedureName[][] = [
  ['delete', 'deleteMany'],
  ['create', 'createMany', 'upsert', 'upsertMany'],
  ['update', 'updateMany', 'upsert', 'upsertMany'],
  ['restore', 'upsert', 'upsertMany'],
  ['addRelated', 'setRelated', 'update', 'updateMany', 'upsert', 'upsertMany'],
  ['removeRelated', 'setRelated', 'update', 'updateMany', 'upsert', 'upsertMany'],
];

interface Site {
  names: ProcedureName[];
  root: OptionPath;
  fallback: Builder;
}

/** Checks the options that choose base procedures, and gives each procedure's, with its `meta`. */
export function basesOf(options: RouterOptions, { names, root, fallback }: Site) {
  const reading = baseProcedure(options.procedure, root.at('procedure')) ?? fallback;
  const writing = baseProcedure(options.writeProcedure, root.at('writeProcedure')) ?? reading;
  const { perProcedure = {} } = options;
  root.at('perProcedure').checkKeys(perProcedure, names, 'procedure of this router');

  const bases = new Map<ProcedureName, Builder>();
  for (const name of names) {
    const [option, own = {}] = [root.at(`perProcedure.${name}`), perProcedure[name]];
    option.checkKeys(own, ['procedure', 'meta']);
    if (own.meta !== undefined && !isPlainObject(own.meta)) option.at('meta').fail('Expected an object');
    const base =
      baseProcedure(own.procedure, option.at('procedure')) ?? (writeProcedures.has(name) ? writing : reading);
    bases.set(name, own.meta ? base.meta(own.meta) : base);

    const alike = new Set(own.procedure ? ALIKE.filter((list) => list.includes(name)).flat() : []);
    const open = names.filter((other) => alike.has(other) && !perProcedure[other]?.procedure);
    if (open.length > 0) {
      option.fail(
        `${open.join(' and ')} can make the same change: give each its own procedure too, or leave it out of "procedures"`,
      );
    }
  }
  return bases;
}

function baseProcedure(procedure: unknown, option: OptionPath): Builder | undefined {
  if (procedure === undefined) return undefined;
  if (typeof (procedure as Partial<Builder> | null)?.query !== 'function')
    option.fail('Expected a procedure such as t.procedure');
  return procedure as Builder;
}
