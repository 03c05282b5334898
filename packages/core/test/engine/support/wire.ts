import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { afterAll } from 'vitest';

/**
 * Passes connections on to a server unchanged, and notes the text of each statement that they send, logged or not.
 * Call it at the file's top level. It cannot read TLS.
 */
export async function recordStatements(url: string) {
  const { hostname, port } = new URL(url);
  const texts: string[] = [];
  /** Each ends in a Query or a Sync, which the server must answer before the client goes on. */
  const roundTrips = { count: 0 };
  const sockets = new Set<Socket>();

  const relay = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: hostname, port: Number(port || 5432), noDelay: true });
    for (const socket of [client, server]) sockets.add(socket.on('error', () => {}));
    client.pipe(server).pipe(client);

    let pending = Buffer.alloc(0);
    // A message is a type, a length and a body. The first one has no type.
    let typeSize = 0;
    client.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= typeSize + 4) {
        const end = typeSize + pending.readInt32BE(typeSize);
        if (pending.length < end) return;
        const type = pending.toString('latin1', 0, typeSize);
        const [first, second] = pending.toString('utf8', typeSize + 4, end).split('\0');
        if (type === 'Q') texts.push(first!);
        if (type === 'P') texts.push(second!);
        if (type === 'Q' || type === 'S') roundTrips.count++;
        pending = pending.subarray(end);
        typeSize = 1;
      }
    });
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  afterAll(() => {
    relay.close();
    for (const socket of sockets) socket.destroy();
  });

  const address = { hostname: '127.0.0.1', port: (relay.address() as AddressInfo).port };
  return { url: Object.assign(new URL(url), address).href, texts, roundTrips };
}
