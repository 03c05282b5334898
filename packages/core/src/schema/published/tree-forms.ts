// A tree's first level is published in full. Written out, the levels below would multiply a schema's size, so each is
// a reference to the first. For tools that drop definitions, it is any object, with words that say which.
import { z } from 'zod/v4';
import type { Entity, RelationInfo } from '../../resource/entity.js';
import { judged } from './published-form.js';

export const isLowerLevel = ({ treeLevel = 0 }: RelationInfo): boolean => treeLevel > 1;

/** A lower level with no reference. It still judges a value exactly. */
export const abridged = ({ name }: RelationInfo, schema: () => z.ZodType): z.ZodType =>
  judged(z.lazy(schema), { type: 'object', description: `With the same keys as the first level of "${name}"` });

/** The forms of the related rows in one published schema. */
export class TreeForms {
  /** For each lower level, the same relation at the top of its tree. */
  private readonly firstLevels = new Map<RelationInfo, RelationInfo>();
  /** JSON Schema gets a reference only where a schema holds that very object again. */
  private readonly known = new Map<string, z.ZodType>();

  /** With no `root`, the forms have no references. */
  constructor(root?: Entity) {
    if (root) this.findFirstLevels(root, root);
  }

  get hasReferences(): boolean {
    return this.firstLevels.size > 0;
  }

  /** What `build` makes of a relation's rows. `use` tells apart the forms that one relation has. */
  of(relation: RelationInfo, use: string, build: (relation: RelationInfo) => z.ZodType): z.ZodType {
    const first = this.firstLevels.get(relation);
    if (first) return z.lazy(() => this.of(first, use, build));
    if (isLowerLevel(relation)) return abridged(relation, () => build(relation));
    const key = relation.alias.text + use;
    const form = this.known.get(key) ?? build(relation);
    this.known.set(key, form);
    return form;
  }

  private findFirstLevels(parent: Entity, top: Entity): void {
    for (const relation of parent.relations.values()) {
      if (isLowerLevel(relation)) this.firstLevels.set(relation, top.relations.get(relation.name) as RelationInfo);
      this.findFirstLevels(relation, relation.treeLevel ? top : relation);
    }
  }
}
