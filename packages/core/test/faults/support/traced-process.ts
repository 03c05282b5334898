import { createRequire } from 'node:module';
import { trace } from '@opentelemetry/api';
import { PgInstrumentation } from '@opentelemetry/instrumentation-pg';
import { SequelizeInstrumentation } from '@opentelemetry/instrumentation-sequelize';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { answer } from '../../support/child.js';

export interface Span {
  /** The instrumentation that made it, and that of its parent. */
  source: string;
  parent?: string;
  text: string;
  failed: boolean;
}

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();
for (const instrumentation of [new PgInstrumentation(), new SequelizeInstrumentation()]) {
  instrumentation.setTracerProvider(provider);
}

/** The spans in the trace of `work`. */
async function spansOf(work: () => Promise<unknown>): Promise<Span[]> {
  const root = await trace.getTracer('app').startActiveSpan('call', async (span) => {
    await work();
    span.end();
    return span.spanContext();
  });
  await provider.forceFlush();
  const spans = exporter.getFinishedSpans().filter((span) => span.spanContext().traceId === root.traceId);
  const sourceOf = (id?: string) =>
    spans.find((span) => span.spanContext().spanId === id)?.instrumentationScope.name.replace(/.*-/, '');
  return spans.map((span) => ({
    source: sourceOf(span.spanContext().spanId)!,
    parent: sourceOf(span.parentSpanContext?.spanId),
    text: String(span.attributes['db.query.text'] ?? span.attributes['db.statement'] ?? ''),
    failed: span.status.code === 2,
  }));
}

answer(async ({ url }: { url: string }) => {
  // The instrumentations patch what is required after they are made.
  const { DataTypes, Sequelize }: typeof import('sequelize') = createRequire(import.meta.url)('sequelize');
  const { createCrud } = await import('../../../src/index.js');
  const sequelize = new Sequelize(url, { logging: false });
  const Note = sequelize.define('Note', { code: { type: DataTypes.TEXT, unique: true }, title: DataTypes.TEXT });
  await Note.sync();
  const notes: any = createCrud(Note);

  const rounds: Record<string, Span[]>[] = [];
  for (let round = 0; round < 3; round++) {
    const data = { code: `private ${round}` };
    let id = 0;
    rounds.push({
      findAll: await spansOf(() => Note.findAll()),
      create: await spansOf(async () => ({ id } = await notes.create({ data }))),
      refused: await spansOf(() => notes.create({ data }).catch(() => {})),
      get: await spansOf(() => notes.get({ id })),
      list: await spansOf(() => notes.list({ where: data })),
      update: await spansOf(() => notes.update({ id, data: { title: 'private' } })),
      upsert: await spansOf(() => notes.upsert({ data: { ...data, title: 'private too' } })),
      delete: await spansOf(() => notes.delete({ id })),
    });
  }
  return rounds;
});
