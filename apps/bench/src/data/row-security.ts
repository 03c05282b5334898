export const ROLE = 'tenant';
export const AUTHOR_SETTING = 'app.author_id';

/** Posts with row security are seeded apart, and a second million would double the wait before the first figure. */
export const MAX_SECURED_ROWS = 100_000;

/** Lets the role read and write the posts of one author. A role belongs to the server, so it may be there already. */
export const SECURE_POSTS = `
  DO $$ BEGIN CREATE ROLE ${ROLE}; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
  GRANT SELECT, INSERT, UPDATE ON posts TO ${ROLE};
  GRANT USAGE ON SEQUENCE posts_id_seq TO ${ROLE};
  ALTER TABLE posts ENABLE ROW LEVEL SECURITY;
  CREATE POLICY by_author ON posts TO ${ROLE} USING ("authorId" = current_setting('${AUTHOR_SETTING}')::integer)`;

/** Acts as the author $1 until the transaction ends. */
export const SET_TENANT = `SELECT set_config('role', '${ROLE}', true), set_config('${AUTHOR_SETTING}', $1, true)`;
