import type { Contender } from './contender.js';
import { cursorPagination } from './cursor-pagination.js';
import { plainDrizzle } from './drizzle-plain.js';
import { preparedDrizzle } from './drizzle-prepared.js';
import { ours, oursComputed, oursHooked, oursScoped, oursSecured } from './ours.js';
import { preparedPg } from './pg.js';
import { computingPg } from './pg-computed.js';
import { securedPg } from './pg-secured.js';
import { handWrittenSequelize } from './sequelize.js';
import { hookedSequelize } from './sequelize-hooked.js';
import { securedSequelize } from './sequelize-secured.js';

export const contenderLabels = {
  ours: 'trpc-sequelize',
  unscoped: 'The same, unscoped',
  sequelize: 'Sequelize',
  drizzle: 'Drizzle',
  'drizzle-prepared': 'Drizzle, prepared',
  'cursor-pagination': 'sequelize-cursor-pagination',
  pg: 'pg, prepared',
};

export type ContenderName = keyof typeof contenderLabels;
export const contenderNames = Object.keys(contenderLabels) as ContenderName[];

/** The routers that race on one kind of model. In each, `ours` is the one that is judged. */
export interface Lineup {
  routers: Partial<Record<ContenderName, (url: string) => Contender>>;
  /** The contender whose answers the others must match. */
  reference: ContenderName;
  /** Whether its posts have a row security policy. */
  rowSecurity?: boolean;
}

export const lineups = {
  plain: {
    routers: {
      ours,
      sequelize: handWrittenSequelize,
      drizzle: plainDrizzle,
      'drizzle-prepared': preparedDrizzle,
      'cursor-pagination': cursorPagination,
      pg: preparedPg,
    },
    reference: 'pg',
  },
  scoped: { routers: { ours: oursScoped, unscoped: ours }, reference: 'unscoped' },
  hooked: { routers: { ours: oursHooked, sequelize: hookedSequelize }, reference: 'sequelize' },
  'pg-settings': {
    routers: { ours: oursSecured, sequelize: securedSequelize, pg: securedPg },
    reference: 'pg',
    rowSecurity: true,
  },
  computed: { routers: { ours: oursComputed, pg: computingPg }, reference: 'pg' },
} satisfies Record<string, Lineup>;

export type LineupName = keyof typeof lineups;
export const lineupNames = Object.keys(lineups) as LineupName[];
