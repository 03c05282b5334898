export type { CrudErrorCode, CrudErrorData, FieldError } from '../errors/codes.js';
export type {
  inferCreateData,
  inferDefaultRow,
  inferOrderBy,
  inferRow,
  inferUpdateData,
  inferWhere,
} from '../types/api/infer.js';
export type { Description, FieldDescription, RelationDescription } from '../types/results/description.js';
export type { CursorPage, Envelope, FacetCount, OffsetPage, Page } from '../types/results/responses.js';
export { getCrudError } from './get-crud-error.js';
export type { TypedInfiniteOptions } from './infinite-options.js';
export { iterate } from './iterate.js';
export type { TypedMutationOptions } from './mutation-options.js';
export type { TypedHelpers, TypedOptions, TypedOptionsRecord } from './options-proxy.js';
export type { TypedAggregateOptions, TypedReadOptions } from './query-options.js';
export { typedClient } from './typed-client.js';
export { typedOptions } from './typed-options.js';
export type {
  TypedAggregate,
  TypedClient,
  TypedMutation,
  TypedProcedures,
  TypedRead,
  TypedRecord,
  TypedWrite,
} from './types.js';
