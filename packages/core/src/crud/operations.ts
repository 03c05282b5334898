import type { z } from 'zod';
import { CrudError } from '../errors/crud-error.js';
import { unknownName } from '../errors/nearest.js';
import { translate } from '../errors/translate.js';
import type { ProcedureName } from '../model/procedures.js';
import type { Resource } from '../model/resource.js';
import type { PageInput } from '../schema/inputs.js';
import { inputSchemas } from '../schema/procedures.js';
import { respond } from '../schema/responses.js';
import { checkSize } from '../schema/size.js';
import { parse } from '../schema/strict.js';
import { Call, type CallOptions } from './call.js';
import { aggregate } from './reads/aggregate.js';
import { cursorPaginate } from './reads/cursor-page.js';
import { offsetPaginate } from './reads/offset-page.js';
import { count, exists, first, get, list } from './reads/rows.js';
import { upsert, upsertMany } from './upsert/upsert.js';
import { create, createMany } from './writes/create.js';
import { deleteMany, remove, restore } from './writes/delete.js';
import { addRelated, removeRelated, setRelated } from './writes/related.js';
import { update, updateMany } from './writes/update.js';

export type OperationName = Exclude<ProcedureName, 'watch'>;

/** Each takes what its schema in `inputSchemas` yields. */
const operations: Record<OperationName, (call: Call, input: never) => Promise<unknown>> = {
  get,
  first,
  list,
  count,
  exists,
  paginate: (call, input: PageInput) =>
    (input.paginationType === 'cursor' ? cursorPaginate : offsetPaginate)(call, input),
  offsetPaginate,
  cursorPaginate,
  aggregate,
  create,
  createMany,
  update,
  updateMany,
  upsert,
  upsertMany,
  delete: remove,
  deleteMany,
  restore,
  addRelated,
  removeRelated,
  setRelated,
};

export const operationNames = Object.keys(operations) as OperationName[];

const PAGES: ProcedureName[] = ['paginate', 'offsetPaginate', 'cursorPaginate'];
const LOCKING: ProcedureName[] = ['get', 'first', 'list'];
const CALL_OPTIONS = ['ctx', 'transaction', 'lock', 'filters', 'joins', 'schema'];

/** Takes a resource's calls through their stages: limits, parsing, the gate, the operation, and errors. */
export class Operations {
  private builders?: Record<ProcedureName, () => z.ZodType>;
  private readonly schemas = new Map<ProcedureName, z.ZodType>();

  constructor(
    private readonly resource: Resource,
    private readonly settings: { readsDeleted: boolean; envelope?: boolean },
  ) {}

  /** Schemas are built at first use, so that a router costs little until it is called. */
  parse<Input>(name: ProcedureName, input: unknown): Input {
    let schema = this.schemas.get(name);
    if (!schema) {
      this.builders ??= inputSchemas(this.resource, this.settings.readsDeleted);
      schema = this.builders[name]();
      this.schemas.set(name, schema);
    }
    checkSize(this.resource, input);
    return parse(schema, input ?? {});
  }

  wrap(name: ProcedureName, result: unknown): unknown {
    return this.settings.envelope && !PAGES.includes(name) ? respond(result) : result;
  }

  async run(name: OperationName, rawInput: unknown, options: CallOptions = {}): Promise<unknown> {
    try {
      const call = new Call(this.resource, name, options);
      checkCallOptions(call);
      const input = this.parse<never>(name, rawInput);
      await call.gate.clear(this.resource);
      const operation = () => operations[name](call, input);
      // The savepoint keeps a refused lock from spoiling the caller's transaction; a granted one outlasts it.
      return this.wrap(name, await (options.lock ? call.atomically(operation) : operation()));
    } catch (error) {
      throw translate(error);
    }
  }
}

function checkCallOptions({ options, operation, frame }: Call): void {
  const misuse = (message: string) => new CrudError('INTERNAL', message);
  for (const name in options)
    if (!CALL_OPTIONS.includes(name)) throw misuse(unknownName('call option', name, CALL_OPTIONS));
  if (!options.lock) return;
  if (![true, 'nowait', 'skipLocked'].includes(options.lock)) throw misuse("lock is true, 'nowait' or 'skipLocked'");
  if (!LOCKING.includes(operation)) throw misuse(`lock works on get, first and list, not on ${operation}`);
  if (!frame) throw misuse('lock needs a transaction: outside one, the lock would end with the query');
}
