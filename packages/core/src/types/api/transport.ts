import type { inferTransformedProcedureOutput, TRPCQueryProcedure } from '@trpc/server';

/** What a client gets for the output `T`, with a transformer or without. Asking tRPC keeps its rules. */
export type Received<TTransformer extends boolean, T> = inferTransformedProcedureOutput<
  { transformer: TTransformer; errorShape: never },
  TRPCQueryProcedure<{ input: unknown; output: T; meta: unknown }>
>;
