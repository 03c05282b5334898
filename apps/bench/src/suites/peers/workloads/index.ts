import { computed } from './computed.js';
import { pgSettings } from './pg-settings.js';
import { plain } from './plain.js';
import { scoped } from './scoped.js';
import type { Workload } from './workload.js';

const hooked = (workload: Workload, target = 1): Workload => ({
  ...workload,
  lineup: 'hooked',
  targets: { sequelize: target },
});

const all = {
  ...plain,
  ...scoped,
  'hooked-get': hooked(plain.get),
  'hooked-page': hooked(plain.page),
  'hooked-create': hooked(plain.create, 1.2),
  'hooked-update': hooked(plain.update, 1.2),
  'hooked-upsert': hooked(plain.upsert),
  ...pgSettings,
  ...computed,
};

export type WorkloadName = keyof typeof all;
export const workloads: Record<WorkloadName, Workload> = all;
export const workloadNames = Object.keys(all) as WorkloadName[];
export const workloadsOf = (lineup: string) => workloadNames.filter((name) => workloads[name].lineup === lineup);
