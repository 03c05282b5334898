import ts from 'typescript-5';

/**
 * Calls in which an editor must have something to say of each name that follows a `^`. TypeScript shows no comment for
 * a key that several members of a union declare, as those of `update` do.
 */
export const documentedCalls = [
  `posts.^list.query({ ^where: { score: { ^gt: 1, ^eq: 2, ^in: [] }, title: { ^contains: 'a' } }, ^limit: 1, ^offset: 1 })`,
  `posts.^count.query({ where: { ^OR: [{ ^NOT: { tags: { ^some: { ^AND: [] } } } }] }, ^search: { ^query: 'a' } })`,
  `posts.^cursorPaginate.query({ ^orderBy: [{ ^field: 'id' }], ^itemsPerPage: 1, ^include: { tags: true } })`,
  `posts.^get.query({ ^id: 1 })`,
  `posts.^create.mutate({ ^data: { title: 'a' } })`,
  `posts.^update.mutate({ id: 1, data: { title: 'a' } })`,
  `posts.^updateMany.mutate({ where: { id: 1 }, ^data: { title: 'a' } })`,
  `posts.^deleteMany.mutate({ ^where: { id: 1 } })`,
  `posts.^aggregate.query({ ^groupBy: ['status'], ^sum: ['score'] })`,
  `posts.^watch.subscribe({ ^id: 1 }, {})`,
  `nested.tags.^delete.mutate({ ^id: 'a' })`,
];

/** What TypeScript's language service documents at each `^`, if `marked` were the file at `path`. */
export function hovers(path: string, marked: string) {
  const text = marked.replaceAll('^', ' ');
  const read = (name: string) => (name === path ? text : ts.sys.readFile(name));
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => ({ strict: true, module: ts.ModuleKind.NodeNext, types: [] }),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => [path],
    getScriptVersion: () => '1',
    getScriptSnapshot(name) {
      const source = read(name);
      return source === undefined ? undefined : ts.ScriptSnapshot.fromString(source);
    },
  });
  return [...marked.matchAll(/\^(\w+)/g)].map(({ 1: name, index }) => ({
    name,
    call: text.slice(text.lastIndexOf('\n', index) + 1, index),
    documentation: ts.displayPartsToString(service.getQuickInfoAtPosition(path, index + 1)?.documentation),
  }));
}
