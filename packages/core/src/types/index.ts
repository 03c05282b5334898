// The public types: those that apps write, and those that their declaration files must be able to name.

export type { AggregateMethod, Crud, PlainMethod, ReadMethod, WriteMethod } from './api/crud.js';
export type {
  inferCreateData,
  inferDefaultRow,
  inferOrderBy,
  inferRow,
  inferUpdateData,
  inferWhere,
} from './api/infer.js';
export type { CrudProcedures, CrudRouter, ListedProcedures, ProcedureTypes } from './api/router.js';
export type { CrudSchemas } from './api/schemas.js';
export type { AggregateList, AggregateLists, Period } from './inputs/aggregate.js';
export type { CallOptions, LockOption } from './inputs/call.js';
export type { MergePatch, RowChange, RowData, UpdateInput, UpdateManyInput } from './inputs/changes.js';
export type { IncludeOptions } from './inputs/includes.js';
export type {
  ConflictInput,
  CountInput,
  CursorInput,
  DeletedInput,
  FirstInput,
  GetInput,
  ListInput,
  OffsetInput,
  OrderBy,
  OrderEntry,
  PaginateInput,
  RowInput,
  Search,
} from './inputs/inputs.js';
export type {
  ArrayFilter,
  JsonFilter,
  JsonPathFilter,
  ManyFilter,
  OrderedFilter,
  RangeFilter,
  ScalarFilter,
  TextFilter,
  TimestampFilter,
  Where,
} from './inputs/where.js';
export type { CrudRelation, Relation } from './model/relations.js';
export type { Resource } from './model/resource.js';
export type { JsonValue } from './model/values.js';
export type { PolicyArgs } from './options/policy.js';
export type { CrudRoot, Setup } from './options/setup.js';
export type { Description, FieldDescription, RelationDescription } from './results/description.js';
export type {
  CountedCursorPage,
  CursorPage,
  CursorPagination,
  Envelope,
  FacetCount,
  OffsetPage,
  OffsetPagination,
  Page,
  PaginateOffsetPage,
} from './results/responses.js';
export type { TheFieldsAndRelationsThatTheModelDeclaresAndThatTheRouterOptionsLeaveToACall } from './utils.js';
