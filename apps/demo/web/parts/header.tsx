import { useQuery } from '@tanstack/react-query';
import { orgId, trpc } from '../trpc';

const links = { table: 'Table', feed: 'Feed', new: 'New post' };

export function Header({ view, hash }: { view: string; hash: string }) {
  const orgs = useQuery(trpc.orgs.list.queryOptions());

  return (
    <header className="masthead">
      <p className="brand">
        trpc-sequelize <span>demo</span>
      </p>
      <nav className="tabs" aria-label="Views">
        {Object.entries(links).map(([name, label]) => (
          <a key={name} href={`#/${name}`} aria-current={name === view && 'page'}>
            {label}
          </a>
        ))}
      </nav>
      <nav className="tenants" aria-label="Tenant">
        {orgs.data?.map((org) => (
          <a key={org.id} href={`?org=${org.id}${hash}`} aria-current={org.id === orgId}>
            {org.name}
          </a>
        ))}
      </nav>
    </header>
  );
}
