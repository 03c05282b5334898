import type { inferOrderBy } from 'trpc-sequelize/client';
import { formatCount, formatDate } from '../format';
import type { Post, Posts } from '../trpc';
import { Status, Tags } from './labels';

export type Sort = inferOrderBy<Posts>[number];

const columns: [label: string, field: Sort['field']][] = [
  ['Title', 'title'],
  ['Author', 'author.name'],
  ['Status', 'status'],
  ['Likes', 'likes'],
  ['Created', 'createdAt'],
];

interface RowsProps {
  posts: Post[];
  sort: Sort;
  onSort: (sort: Sort) => void;
  onDelete: (id: number) => void;
}

export function Rows({ posts, sort, onSort, onDelete }: RowsProps) {
  const ascending = sort.direction === 'asc';

  return (
    <table>
      <thead>
        <tr>
          {columns.map(([label, field]) => (
            <th key={field} aria-sort={field !== sort.field ? undefined : ascending ? 'ascending' : 'descending'}>
              <button
                type="button"
                onClick={() => onSort({ field, direction: field === sort.field && ascending ? 'desc' : 'asc' })}
              >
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
              <Tags post={post} />
            </td>
            <td>{post.author?.name}</td>
            <td>
              <Status post={post} />
            </td>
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
