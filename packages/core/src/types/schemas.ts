import type { ZodType } from 'zod';
import type { AnyResource } from './resource.js';
import type { Row } from './rows.js';
import type { Where } from './where.js';

/** What `createSchemas` returns. */
export interface CrudSchemas<R extends AnyResource> {
  /** A row as the procedures return it. */
  row: ZodType<Row<R>, Row<R>>;
  /** The `data` of `create`. */
  create: ZodType<R['create'], R['create']>;
  /** The `data` of `update`. */
  update: ZodType<R['update'], R['update']>;
  /** A filter. */
  where: ZodType<Where<R, R['filterable']>, Where<R, R['filterable']>>;
}
