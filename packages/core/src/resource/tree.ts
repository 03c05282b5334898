// `crud: 'self'`. A tree is described level by level, each as a crud with the same options, so that every later stage
// sees ordinary relations. This file says which relations and computed fields each level has.
import type { Values } from '../util/objects.js';
import { isPlainObject } from '../util/objects.js';
import type { OptionPath, RelationOptions, ResourceOptions } from './options.js';

const MAX_DEPTH = 10;
/** Of all the relations of one tree together. Each level costs as much to describe as a router does. */
const MAX_LEVELS = 500;
/** A path down one relation and then another, and a chain of computed fields below its end. */
const LONGEST_TRAIL = 2 * MAX_DEPTH + 10;

/** Where a crud is in its own tree. */
export interface TreeLevel {
  /** The `'self'` relations that lead here from the top. */
  trail: string[];
  /** Whether a client can reach it. If not, it has only what `needed` names. */
  isListed: boolean;
  /** The fields and paths that the levels above compute or sort by. */
  needed: string[];
}

export const TOP: TreeLevel = { trail: [], isListed: true, needed: [] };

export const isSelf = (entry: RelationOptions | undefined): boolean => entry?.crud === 'self';

export function checkDepths(entries: Record<string, RelationOptions>, option: OptionPath): void {
  const selves = Object.entries(entries).filter(([, entry]) => isSelf(entry));
  for (const [name, { depth = 1 }] of selves) {
    if (!Number.isInteger(depth) || depth < 1 || depth > MAX_DEPTH)
      option.at(`${name}.depth`).fail(`Expected a whole number from 1 to ${MAX_DEPTH}`);
  }
  const depths = selves.map(([, { depth = 1 }]) => depth);
  const total = depths.reduce((sum, depth) => sum + depth, 0);
  const levels = depths.reduce((sum, depth) => sum + depth * (1 + total - depth), 0);
  if (levels > MAX_LEVELS)
    option.fail(`These depths give the tree ${levels} paths, and the most is ${MAX_LEVELS}: lower a depth`);
}

/**
 * A path follows one relation up to its depth, and may then turn into one other, as from `parent` to `children`. That
 * reaches every relative. With any number of turns, the paths would double at each level.
 */
function mayFollow(trail: string[], name: string, depth: number): boolean {
  const hasTurned = trail.at(0) !== trail.at(-1);
  if (hasTurned && trail.at(-1) !== name) return false;
  return trail.filter((step) => step === name).length < depth;
}

/** The entries of `computed` that a level has. */
export function computedAt({ isListed, needed }: TreeLevel, { computed }: ResourceOptions): [string, Values][] {
  return Object.entries(computed ?? {}).filter(([name]) => isListed || needed.includes(name));
}

/** The relations, and the paths through them, that a level's computed fields and the levels above name. */
export function pathsUsedAt(level: TreeLevel, options: ResourceOptions): string[] {
  const measured = computedAt(level, options).flatMap(([, entry]) =>
    isPlainObject(entry) ? [entry.count, entry.exists, entry.sum, entry.avg, entry.min, entry.max] : [],
  );
  return [...level.needed, ...measured.filter((path) => typeof path === 'string')];
}

export const leadsThrough = (name: string, path: string): boolean => path === name || path.startsWith(`${name}.`);

interface Step {
  name: string;
  entry: RelationOptions;
  kind: string;
  usedPaths: string[];
  option: OptionPath;
}

/**
 * The level that a `'self'` relation leads to, with its entry as it holds there. Past the depth there is one only if the
 * server needs it: to compute a field, to sort, or to check a foreign key.
 */
export function levelBelow(
  { trail, isListed: isParentListed }: TreeLevel,
  { name, entry, kind, usedPaths, option }: Step,
): { level: TreeLevel; entry: RelationOptions } | undefined {
  const isListed = isParentListed && mayFollow(trail, name, entry.depth ?? 1);
  const used = usedPaths.filter((path) => leadsThrough(name, path));
  const checksKey = isParentListed && kind === 'belongsTo';
  if (!isListed && !checksKey && used.length === 0) return undefined;
  if (trail.length >= LONGEST_TRAIL)
    option.fail(`A computed field or an order is made of itself, through "${used[0]}", and so has no last level`);

  // The order of a `hasOne` picks its row. That of a list matters only where the list is loaded.
  const orderBy = isListed || kind === 'hasOne' ? entry.orderBy : undefined;
  const sorted = Array.isArray(orderBy) ? orderBy.map((term) => String(term?.field)) : [];
  const needed = [...new Set([...used.map((path) => path.slice(name.length + 1)), ...sorted])];
  const { crud, scope, association, when } = entry;
  return {
    level: { trail: [...trail, name], isListed, needed },
    entry: isListed ? entry : { crud, scope, association, when, orderBy },
  };
}

/** Only a call on the top of a tree reads these options, and the paths in them may pass a lower level's depth. */
export function optionsAt({ trail }: TreeLevel, options: ResourceOptions): ResourceOptions {
  if (trail.length === 0) return options;
  const { defaultInclude, defaultOrderBy, cursorColumn, searchable, facets, ...others } = options;
  return others;
}
