// Passes connections on from one loopback port to another, with their half-closes and their resets.
// Usage: node examples/tcp-proxy.js TARGET_PORT [PORT]
import { connect, createServer } from 'byob-streams/node';

const host = '127.0.0.1';
const [target, port = '0'] = process.argv.slice(2);

const server = createServer({ noDelay: true }, async (client) => {
  const upstream = await connect({ host, port: Number(target), noDelay: true });
  // Each pipe passes on the end or the failure of its source, and a connection closes once both its sides have ended.
  const results = await Promise.allSettled([
    client.readable.pipeTo(upstream.writable),
    upstream.readable.pipeTo(client.writable),
  ]);
  const failed = results.find((result) => result.status === 'rejected');
  if (failed) throw failed.reason;
});
server.on('connectionError', (error) => console.error(`tcp-proxy: ${error.message}`));
server.on('error', (error) => {
  console.error(`tcp-proxy: ${error.message}`);
  process.exitCode = 1;
});

if ([target, port].every((text) => /^\d+$/.test(text) && Number(text) < 65536)) {
  server.listen(Number(port), host, () => console.log(`Listening on ${host}:${server.address().port}`));
} else {
  console.error('Usage: node examples/tcp-proxy.js TARGET_PORT [PORT]');
  process.exitCode = 2;
}
