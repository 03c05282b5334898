import type { inferOrderBy } from 'trpc-sequelize/client';
import { formatCount, formatDate } from '../format';
import type { Post, Posts } from '../trpc';
import { Status, Tags } from './labels';

export type Sort = inferOrderBy<Posts>[number];

const columns: [label: string, field: Sort['field']][] = [
  ['Title', 'title'],
  ['Author', 'author.name'],
  ['Status', 'status'],
  ['Steps', 'stepCount'],
  ['Likes', 'likes'],
  ['Created', 'createdAt'],
];

/** What a row shows. The table's query asks for just this. */
export const shown = {
  select: ['id', 'title', 'body', 'status', 'stepCount', 'likes', 'createdAt'],
  include: { author: true, tags: true },
} as const;

type Row = Required<Pick<Post, (typeof shown.select)[number] | keyof typeof shown.include>>;

interface RowsProps {
  posts: Row[];
  sort: Sort;
  onSort: (sort: Sort) => void;
  onDelete: (id: number) => void;
}

export function Rows({ posts, sort, onSort, onDelete }: RowsProps) {
  const ascending = sort.direction === 'asc';
  const ariaSort = ascending ? 'ascending' : 'descending';
  const directionFor = (field: Sort['field']) => {
    if (field === sort.field) return ascending ? 'desc' : 'asc';
    return field === 'stepCount' || field === 'likes' || field === 'createdAt' ? 'desc' : 'asc';
  };

  return (
    <table>
      <thead>
        <tr>
          {columns.map(([label, field]) => (
            <th key={field} aria-sort={field === sort.field ? ariaSort : undefined}>
              <button type="button" onClick={() => onSort({ field, direction: directionFor(field) })}>
                {label}
              </button>
            </th>
          ))}
          <th aria-label="Actions" />
        </tr>
      </thead>
      <tbody>
        {posts.map((post) => (
          <tr key={post.id}>
            <td>
              <a href={`#/post/${post.id}`}>{post.title}</a>
              <div className="excerpt">
                <Tags post={post} />
                <p>{post.body}</p>
              </div>
            </td>
            <td>{post.author?.name}</td>
            <td>
              <Status post={post} />
            </td>
            <td className="step-count">{post.stepCount}</td>
            <td className="likes">{formatCount(post.likes)}</td>
            <td>{formatDate(post.createdAt)}</td>
            <td>
              {/* The second half of a double click would land on the row that has moved up. */}
              <button
                type="button"
                aria-label={`Delete ${post.title}`}
                onClick={(click) => click.detail < 2 && onDelete(post.id)}
              >
                Delete
              </button>
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
