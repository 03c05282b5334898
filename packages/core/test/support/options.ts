/** The caller's tenant, for `scope`, `assign` and `assignOnCreate`. */
export const sameOrg = ({ ctx }: any) => ({ orgId: ctx.orgId });

/** Every right that a relation's `write` can give. */
export const allWrites = ['create', 'update', 'delete'];
