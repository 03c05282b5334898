// The calls of the scoped workloads, with a row security policy in place of the scope.
import { newPost } from '../../../data/writes.js';
import { plain } from './plain.js';
import { scoped } from './scoped.js';
import type { Workload } from './workload.js';

const withSettings = (workload: Workload, targets: Workload['targets'] = {}): Workload => ({
  ...workload,
  lineup: 'pg-settings',
  targets,
});

export const pgSettings = {
  'pg-settings-get': withSettings(scoped['scoped-get'], { sequelize: 2.5 }),
  'pg-settings-page': withSettings(scoped['scoped-page']),
  // Nothing assigns the author: the client names it, and the policy checks it.
  'pg-settings-create': withSettings({
    ...plain.create,
    calls: async () => (n) => {
      const data = newPost(n);
      return { input: { data }, tenant: data.authorId };
    },
  }),
  'pg-settings-update': withSettings(scoped['scoped-update']),
};
