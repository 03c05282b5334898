import type { ProcedureName } from '../resource/procedures.js';
import { processWide } from '../util/process-state.js';
import type { Service } from './service.js';

export interface ProcedureOrigin {
  service: Service;
  procedures: ProcedureName[];
}

/** What each generated procedure belongs to. A procedure keeps its identity when its router is nested or merged. */
export const generated = processWide('generated', () => new WeakMap<object, ProcedureOrigin>());
