// Without `modelName`, Sequelize names a model after its class, which a minifier renames in each build. It keeps no
// record of where the name came from, so that is judged from the name and from the class's source. It is a guess, so it
// may decide only what a message calls the model.
import { Utils } from 'sequelize';

interface ModelClass {
  name: string;
  tableName: string;
}

const LONGEST_MINIFIED = 3;

/** Errs towards yes: in minified code, a real `Tag` cannot be told from a made-up one. */
function mayBeMinified(model: ModelClass): boolean {
  if (model.name.length > LONGEST_MINIFIED) return false;
  const sources: string[] = [];
  // `scope()`, `schema()` and sequelize-typescript's repositories are subclasses that their own packages declare.
  for (let ancestor = model; typeof ancestor === 'function'; ancestor = Object.getPrototypeOf(ancestor)) {
    sources.push(Function.prototype.toString.call(ancestor));
  }
  // tsx strips white space too, but with esbuild's `keepNames`, which puts the name back.
  if (sources.some((source) => source.includes(`(this,"${model.name}")`))) return false;
  return sources.some((source) => /^class[^{]*[^\s{]\{/.test(source));
}

/** `Tag` or `Org`, but not `Tke`, which only a very large bundle has. */
const WORD = /^(?=[A-Za-z][a-z]{2}$).?[AEIOUaeiou]|^[A-Z]{3}$/;

/** What messages call a model: its name, or in place of a minified one its table's, as `BlogPost` for `blog_posts`. */
export function nameOf(model: ModelClass): string {
  const { name, tableName } = model;
  if (!mayBeMinified(model) || WORD.test(name)) return name;
  if (name.length === LONGEST_MINIFIED && tableName.toLowerCase().includes(name.toLowerCase())) return name;
  return Utils.singularize(tableName).replace(/(?:^|[\s_-]+)(.)/g, (_, first: string) => first.toUpperCase());
}
