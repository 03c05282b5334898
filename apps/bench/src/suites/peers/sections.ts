import { MAX_SECURED_ROWS } from '../../data/row-security.js';
import { RELAY_MILLISECONDS } from '../../load/relay.js';
import type { TransportName } from '../../load/transports.js';
import { integer } from '../../report/format.js';
import { type WorkloadName, workloadsOf } from './workloads/index.js';
import { PAGED_TENANTS, PAGES_EACH } from './workloads/scoped.js';

/** Workloads on one transport, with tables of its own. */
export interface Section {
  heading: string[];
  workloads: WorkloadName[];
  transport: TransportName;
  /** Divides the rounds and the warm-up, for a section that no target depends on. */
  shorterBy?: number;
}

/** What HTTP adds does not depend on a scope or a hook, so only the plain model goes over it. */
export const sections: Section[] = [
  { heading: ['### Through `createCaller`'], workloads: workloadsOf('plain'), transport: 'caller' },
  {
    heading: [
      '### With `scope` and `assign`',
      'Through `createCaller`, and each author is a tenant. The unscoped router moves the same rows: its client names ' +
        `the author in a page's filter and in a new post. Pages are the first ${PAGES_EACH} of up to ${PAGED_TENANTS} tenants.`,
    ],
    workloads: workloadsOf('scoped'),
    transport: 'caller',
  },
  {
    heading: [
      '### With a save hook and a getter',
      'Through `createCaller`. Sequelize writes in a transaction, and locks and reads a row before it updates or upserts it.',
    ],
    workloads: workloadsOf('hooked'),
    transport: 'caller',
  },
  {
    heading: [
      '### With `pgSettings` and row security',
      `Through \`createCaller\`, on up to ${integer(MAX_SECURED_ROWS)} posts. A policy keeps a role to the posts of the author ` +
        'in a setting. Sequelize and pg begin a transaction, set both in one query, run one statement and commit.',
    ],
    workloads: workloadsOf('pg-settings'),
    transport: 'caller',
  },
  {
    heading: [
      '### With computed fields and full text',
      'Through `createCaller`. The counts are of approved comments and of tags.',
    ],
    workloads: workloadsOf('computed'),
    transport: 'caller',
  },
  {
    heading: ['### Over HTTP with superjson', 'With a third of the rounds and of the warm-up.'],
    workloads: workloadsOf('plain'),
    transport: 'http',
    shorterBy: 3,
  },
  {
    heading: [
      `### With ${RELAY_MILLISECONDS} ms more to the database`,
      'Through `createCaller`, with half the rounds and warm-up. A relay on loopback delays each round trip, as the ' +
        'network to a cloud database does. The round trip shown is the measured time of an empty query through it.',
    ],
    workloads: [
      'get',
      'offset',
      'update',
      'hooked-create',
      'hooked-update',
      'hooked-upsert',
      ...workloadsOf('pg-settings'),
    ],
    transport: 'relay',
    shorterBy: 2,
  },
];
