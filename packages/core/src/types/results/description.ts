import type { ProcedureName } from '../../resource/procedures.js';

/** What a caller may do with one field. */
export interface FieldDescription {
  name: string;
  /** The column's family. A `bigint`, `decimal`, `date` or `time` travels as a string. */
  type:
    | 'text'
    | 'uuid'
    | 'enum'
    | 'boolean'
    | 'integer'
    | 'bigint'
    | 'decimal'
    | 'number'
    | 'timestamp'
    | 'date'
    | 'time'
    | 'bytes'
    | 'json'
    | 'array'
    | 'range'
    | 'unknown';
  nullable: boolean;
  /** Whether the `data` of `create` must hold it. */
  required: boolean;
  /** Whether one of the router's creates or updates takes it. */
  writable: boolean;
  filterable: boolean;
  sortable: boolean;
  /** The only values that it takes, such as an enum's labels. */
  values?: string[];
  maxLength?: number;
  /** The column's comment. */
  description?: string;
}

/** A relation that a caller may include. */
export interface RelationDescription {
  name: string;
  /** Whether it gives a list of rows. */
  many: boolean;
  fields: FieldDescription[];
}

/** What `describe` returns: what this caller may read, write and call. */
export interface Description {
  /** The fields that identify a row. */
  key: string[];
  /** With the option `optimisticLock`: the timestamp that is checked in a row sent back. */
  optimisticLock?: string;
  procedures: ProcedureName[];
  fields: FieldDescription[];
  relations: RelationDescription[];
  /** JSON Schemas of a row, of the `data` of `create` and `update`, and of `where`. `z.fromJSONSchema` takes each. */
  jsonSchema: Record<'row' | 'create' | 'update' | 'where', { [keyword: string]: unknown }>;
}
