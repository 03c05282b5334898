export type { CrudErrorCode, CrudErrorData, FieldError } from '../errors/codes.js';
export type { inferCreateData, inferOrderBy, inferRow, inferUpdateData, inferWhere } from '../types/infer.js';
export type { CursorPage, Envelope, FacetCount, OffsetPage, Page } from '../types/responses.js';
export { getCrudError } from './get-crud-error.js';
export { iterate } from './iterate.js';
export { typedClient } from './typed-client.js';
export type { TypedAggregate, TypedClient, TypedMutation, TypedRead, TypedRecord, TypedWrite } from './types.js';
