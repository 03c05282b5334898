import type { Contender } from './contender.js';
import { cursorPagination } from './cursor-pagination.js';
import { plainDrizzle } from './drizzle-plain.js';
import { preparedDrizzle } from './drizzle-prepared.js';
import { ours } from './ours.js';
import { preparedPg } from './pg.js';
import { handWrittenSequelize } from './sequelize.js';

export const contenders = {
  ours: { label: 'trpc-sequelize', open: ours },
  sequelize: { label: 'Sequelize', open: handWrittenSequelize },
  drizzle: { label: 'Drizzle', open: plainDrizzle },
  'drizzle-prepared': { label: 'Drizzle, prepared', open: preparedDrizzle },
  'cursor-pagination': { label: 'sequelize-cursor-pagination', open: cursorPagination },
  pg: { label: 'pg, prepared', open: preparedPg },
} satisfies Record<string, { label: string; open(url: string): Contender }>;

export type ContenderName = keyof typeof contenders;
export const contenderNames = Object.keys(contenders) as ContenderName[];
