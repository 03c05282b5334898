import type { z } from 'zod/v4';
import { CrudError, fieldError } from '../errors/crud-error.js';
import { unknownName } from '../errors/nearest.js';
import { keylessProcedures, needsKey, type ProcedureName, proceduresWhere, traitsOf } from '../resource/procedures.js';
import type { ResourceInfo } from '../resource/resource.js';
import { checkSize } from '../schema/input/limits.js';
import { inputSchemas } from '../schema/input/procedure-inputs.js';
import type { PageInput, WatchInput } from '../schema/inputs.js';
import { parse } from '../schema/parsing.js';
import { inputForTools } from '../schema/published/inputs.js';
import { outputSchemas } from '../schema/published/outputs.js';
import { respond, responseSchema } from '../schema/responses.js';
import type { Call, CallOptions } from './call/call.js';
import type { CatalogCache } from './call/catalog-cache.js';
import { perform } from './call/perform.js';
import { withoutJit } from './call/pg-settings.js';
import { inTransaction } from './call/transactions.js';
import { addRelated, removeRelated, setRelated } from './links/related-procedures.js';
import { relatedWriter } from './nested/related-writer.js';
import { aggregate } from './reads/aggregate.js';
import { cursorPaginate } from './reads/cursor-page.js';
import { describe } from './reads/describe.js';
import { offsetPaginate } from './reads/offset-page.js';
import { count, exists, first, get, list } from './reads/rows.js';
import { createWatch } from './watch/watch.js';
import { create, createMany } from './writes/create.js';
import { deleteMany, deleteOne } from './writes/delete.js';
import { restore } from './writes/restore.js';
import { update, updateMany } from './writes/update.js';
import { upsert, upsertMany } from './writes/upsert/upsert.js';

export type OperationName = Exclude<ProcedureName, 'watch'>;

/** Each takes what its schema in `inputSchemas` yields. */
const operations: Record<OperationName, (call: Call, input: never, settings: OperationSettings) => Promise<unknown>> = {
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
  describe: (call, _, { procedures }) => describe(call, procedures),
  create: (call, input) => create(call, input, relatedWriter),
  createMany: (call, input) => createMany(call, input, relatedWriter),
  update: (call, input) => update(call, input, relatedWriter),
  updateMany: (call, input) => updateMany(call, input, relatedWriter),
  upsert: (call, input) => upsert(call, input, relatedWriter),
  upsertMany: (call, input) => upsertMany(call, input, relatedWriter),
  delete: deleteOne,
  deleteMany,
  restore,
  addRelated,
  removeRelated,
  setRelated,
};

export const operationNames = Object.keys(operations) as OperationName[];

const LOCKING = proceduresWhere(({ takes }) => takes?.includes('lock'));
/** PostgreSQL JIT-compiles a costly query. With more conditions that can take a minute, and ignores timeouts. */
const MOST_COMPILED = 24;
const CALL_OPTIONS = ['ctx', 'transaction', 'lock', 'filters', 'joins', 'schema'];

export interface OperationSettings {
  /** Whether reads can ask for soft-deleted rows. */
  readsDeleted: boolean;
  envelope?: boolean;
  /** Those that a client can call. */
  procedures: readonly ProcedureName[];
}

/** Takes a resource's calls through their stages: limits, the catalog, parsing, scopes, the operation, and errors. */
export class Operations {
  private readonly schemas = new WeakMap<ResourceInfo, (name: ProcedureName) => z.ZodType>();
  private watcher?: ReturnType<typeof createWatch>;

  constructor(
    private readonly catalog: CatalogCache,
    private readonly settings: OperationSettings,
  ) {}

  /** `signal` aborts when the client has gone. */
  run(name: OperationName, rawInput: unknown, options: CallOptions = {}, signal?: AbortSignal): Promise<unknown> {
    const prepare = (call: Call) => {
      checkCallOptions(call);
      return checkSize(call.resource, rawInput) > MOST_COMPILED ? withoutJit(call) : call;
    };
    return perform(this.catalog, { operation: name, options, signal, prepare }, async (call) => {
      const input = this.parse<never>(call.resource, name, rawInput);
      if (!call.scopes.loadAtOnce(call.resource)) await call.loadScopes(call.resource);
      const operation = (inner: Call) => operations[name](inner, input, this.settings);
      // The savepoint keeps a refused lock from spoiling the caller's transaction; a granted one outlasts it.
      return this.wrap(name, await (options.lock ? inTransaction(call, operation) : operation(call)));
    });
  }

  watch(rawInput: unknown, { ctx, signal }: { ctx: unknown; signal?: AbortSignal }): Promise<AsyncIterable<unknown>> {
    const { declared } = this.catalog.source;
    const inputFor = (resource: ResourceInfo) => this.parse<WatchInput>(resource, 'watch', rawInput);
    checkSize(declared, rawInput);
    this.watcher ??= createWatch(this.catalog);
    return this.watcher({ ctx, signal, inputFor, wrap: (row) => this.wrap('watch', row) });
  }

  /** The schemas of a procedure, for tools to read. */
  schemasOf(name: ProcedureName) {
    const { declared } = this.catalog.source;
    const result = () => outputSchemas(declared)[name]();
    return {
      input: () => inputForTools(declared, name, this.settings.readsDeleted),
      output: () => (this.isWrapped(name) ? responseSchema(result()) : result()),
    };
  }

  /** Schemas are built at first use, so that a router costs little until it is called. */
  private parse<Input>(resource: ResourceInfo, name: ProcedureName, input: unknown): Input {
    checkKeyed(resource, name, input);
    let schemaOf = this.schemas.get(resource);
    if (!schemaOf) {
      const builders = inputSchemas(resource, this.settings.readsDeleted);
      const built: Partial<Record<ProcedureName, z.ZodType>> = {};
      schemaOf = (procedure) => {
        built[procedure] ??= builders[procedure]();
        return built[procedure];
      };
      this.schemas.set(resource, schemaOf);
    }
    return parse(schemaOf(name), input ?? {});
  }

  private wrap(name: ProcedureName, result: unknown): unknown {
    return this.isWrapped(name) ? respond(result) : result;
  }

  private isWrapped(name: ProcedureName): boolean {
    return Boolean(this.settings.envelope) && !traitsOf(name).pages;
  }
}

/** That a table lacks the `id` that Sequelize has given its model, only the catalog shows. */
function checkKeyed({ table }: ResourceInfo, name: ProcedureName, input: unknown): void {
  if (table.key.length > 0) return;
  const byCursor = name === 'paginate' && (input as PageInput | undefined)?.paginationType === 'cursor';
  if (byCursor) throw fieldError('VALIDATION', 'paginationType', needsKey(table.name, 'a cursor page'));
  if (!keylessProcedures.has(name)) throw new CrudError('INTERNAL', needsKey(table.name, name));
}

function checkCallOptions({ options, operation, level }: Call): void {
  const misuse = (message: string) => new CrudError('INTERNAL', message);
  for (const name in options)
    if (!CALL_OPTIONS.includes(name)) throw misuse(unknownName('call option', name, CALL_OPTIONS));
  if (!options.lock) return;
  if (![true, 'nowait', 'skipLocked'].includes(options.lock)) throw misuse("lock is true, 'nowait' or 'skipLocked'");
  if (!LOCKING.includes(operation)) {
    throw misuse(`lock works on ${LOCKING.slice(0, -1).join(', ')} and ${LOCKING.at(-1)}, not on ${operation}`);
  }
  if (!level) throw misuse('lock needs a transaction: outside one, the lock would end with the query');
}
