import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useState } from 'react';
import { formatCount } from '../format';
import { useDebounced } from '../hooks';
import { Facet } from '../parts/chips';
import { Pager } from '../parts/pager';
import { Rows, type Sort } from '../parts/rows';
import { Empty, Failure, Loading } from '../parts/states';
import { Call, View } from '../parts/view';
import { type Post, trpc } from '../trpc';

interface Filters {
  search: string;
  statuses: Post['status'][];
  tags: string[];
  authors: string[];
}

const noFilters: Filters = { search: '', statuses: [], tags: [], authors: [] };

export function Table({ onDelete }: { onDelete: (id: number) => void }) {
  const [filters, setFilters] = useState(noFilters);
  const [sort, setSort] = useState<Sort>({ field: 'createdAt', direction: 'desc' });
  const [page, setPage] = useState(1);
  const filter = (change: Partial<Filters>) => {
    setFilters({ ...filters, ...change });
    setPage(1);
  };

  const { statuses, tags, authors } = filters;
  const query = useDebounced(filters.search);
  const input = {
    search: query ? ({ query, fields: ['title'], matchMode: 'words' } as const) : undefined,
    // An `undefined` entry is no filter.
    where: {
      status: statuses.length > 0 ? { in: statuses } : undefined,
      tags: tags.length > 0 ? { some: { name: { in: tags } } } : undefined,
      author: authors.length > 0 ? { name: { in: authors } } : undefined,
    },
    orderBy: [sort],
    facets: true,
    page,
    itemsPerPage: 8,
  };
  const posts = useQuery(trpc.posts.offsetPaginate.queryOptions(input, { placeholderData: keepPreviousData }));

  const counts = posts.data?.filterAttributes;
  const total = posts.data?.pagination.totalCount;
  const last = posts.data?.pagination.totalPages || 1;
  // Deleting the last row of the last page leaves no such page.
  if (posts.data && page > last) setPage(last);

  function results() {
    if (posts.isError) return <Failure error={posts.error} />;
    if (posts.isPending || (posts.isPlaceholderData && total === 0)) return <Loading />;
    if (total !== 0) {
      return (
        <>
          <Rows
            posts={posts.data.data}
            sort={sort}
            onSort={(sort) => {
              setSort(sort);
              setPage(1);
            }}
            onDelete={onDelete}
          />
          <Pager page={page} last={last} onChange={setPage} />
        </>
      );
    }
    return query || statuses.length + tags.length + authors.length > 0 ? (
      <Empty title="No post matches">
        <button type="button" onClick={() => filter(noFilters)}>
          Clear the search and filters
        </button>
      </Empty>
    ) : (
      <Empty title="This tenant has no posts yet">
        <a href="#/new">Write the first one</a>
      </Empty>
    );
  }

  return (
    <View
      calls={
        <Call name="posts.offsetPaginate.queryOptions" input={input}>
          One call returns the rows with their authors and tags, the total and every count. Search, tick or sort, and
          watch it change.
        </Call>
      }
    >
      <div className="heading">
        <h1>Posts</h1>
        <output className="muted">{typeof total === 'number' && `${formatCount(total)} found`}</output>
        <input
          type="search"
          aria-label="Search titles"
          placeholder="Search titles"
          value={filters.search}
          onChange={(event) => filter({ search: event.target.value })}
        />
      </div>
      <div className="facets">
        <Facet label="Status" counts={counts?.status} chosen={statuses} onChange={(statuses) => filter({ statuses })} />
        <Facet label="Tag" counts={counts?.['tags.name']} chosen={tags} onChange={(tags) => filter({ tags })} />
        <Facet
          label="Author"
          counts={counts?.['author.name']}
          chosen={authors}
          onChange={(authors) => filter({ authors })}
        />
      </div>
      <div className="card" aria-busy={posts.isPlaceholderData}>
        {results()}
      </div>
    </View>
  );
}
