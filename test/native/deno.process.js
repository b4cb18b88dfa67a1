// fromDenoReader on Deno's own connections, files and standard input.
/* global Deno */
import { ByteReader, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { fromDenoReader } from 'byob-streams/deno';
import { startScript } from './scripts.js';
import {
  assert_array_equals,
  assert_equals,
  assert_regexp_match,
  assert_true,
  decode,
  encode,
  linesText,
  promise_test,
  settle,
  works,
} from './support.js';

const testOnDeno = globalThis.Deno ? promise_test : () => {};
const isOpen = (file) => works(() => file.statSync());
const isUnix = globalThis.Deno?.build.os !== 'windows';

async function connectedPair(t) {
  const listener = Deno.listen({ hostname: '127.0.0.1', port: 0 });
  const pair = await Promise.all([listener.accept(), Deno.connect(listener.addr)]);
  listener.close();
  t.add_cleanup(() => pair.forEach((conn) => works(() => conn.close())));
  return pair;
}

function temporaryPath(t) {
  const folder = Deno.makeTempDirSync();
  t.add_cleanup(() => Deno.removeSync(folder, { recursive: true }));
  return `${folder}/file`;
}

promise_test(async () => {
  const parts = ['one ', 'two'];
  const read = async (view) => (parts.length > 0 ? new TextEncoder().encodeInto(parts.shift(), view).written : null);
  assert_equals(await toText(fromDenoReader({ read })), 'one two');
}, 'the entry needs nothing of Deno');

testOnDeno(async (t) => {
  const [server, client] = await connectedPair(t);
  const text = linesText(100_000);
  const writer = client.writable.getWriter();
  const sent = writer.write(encode(text)).then(() => client.closeWrite());
  assert_true((await toText(fromDenoReader(server))) === text);
  await sent;
  await server.write(encode('answer'));
  server.close();
  assert_equals(await toText(fromDenoReader(client)), 'answer');
}, 'a connection can be written to after its end');

testOnDeno(async (t) => {
  for (const open of [fromDenoReader, (conn) => conn.readable]) {
    const [server, client] = await connectedPair(t);
    const writer = client.writable.getWriter();
    const sent = writer.write(encode(linesText(200_000))).then(() => writer.close());
    let count = 0;
    await new ByteReader(open(server)).decodeEach(
      (input) => input.readLine(),
      (line) => line === `line ${count++}` || assert_equals(line, `line ${count - 1}`),
    );
    await sent;
    assert_equals(count, 200_000);
  }
}, 'a decoder reads lines that span the reads of a connection');

testOnDeno(async (t) => {
  const [server, client] = await connectedPair(t);
  const reader = new ByteReader(fromDenoReader(server));
  assert_equals(await reader.readLine({ signal: AbortSignal.timeout(5) }).catch(({ name }) => name), 'TimeoutError');
  await client.write(encode('late\n'));
  assert_equals(await reader.readLine(), 'late');
  const read = reader.readInto(new Uint8Array(8));
  await reader.cancel();
  assert_array_equals([await read, await client.read(new Uint8Array(1))], [0, null]);
}, 'a silent connection can be timed out, and a cancel closes it');

testOnDeno(async (t) => {
  const [server] = await connectedPair(t);
  const reading = toText(fromDenoReader(server)).catch(({ name }) => name);
  server.close();
  assert_equals(await reading, 'Interrupted');
}, 'a connection that its owner closes fails the stream');

testOnDeno(async (t) => {
  const [server] = await connectedPair(t);
  const message = await toText(server).catch((error) => error.message);
  assert_regexp_match(message, /Pass it to fromDenoReader/);
}, 'a connection itself is refused, with advice');

testOnDeno(async (t) => {
  const path = temporaryPath(t);
  const text = linesText(50_000);
  Deno.writeTextFileSync(path, text);
  for (const open of [fromDenoReader, (file) => toByteStream(file.readable)]) {
    const file = await Deno.open(path);
    await file.seek(5, Deno.SeekMode.Start);
    assert_true(decode(await toBytes(open(file))) === text.slice(5));
    assert_true(!isOpen(file), 'The file is closed');
  }
}, 'a file is read from its position, and closed at its end');

testOnDeno(async (t) => {
  // Reading this sparse file would take far longer than the test may.
  const size = 2 ** 40;
  const file = await Deno.open(temporaryPath(t), { read: true, write: true, create: true });
  await file.write(encode('head\n'));
  await file.seek(size - 200_000, Deno.SeekMode.Start);
  await file.write(encode('tail\n'));
  await file.truncate(size);
  await file.seek(0, Deno.SeekMode.Start);
  const reader = new ByteReader(fromDenoReader(file));
  assert_equals(await reader.readLine(), 'head');
  assert_equals(await reader.skip(size - 200_005), size - 200_005);
  assert_equals(await reader.readLine(), 'tail');
  assert_equals(await reader.skip(size), 199_995);
  assert_true(!isOpen(file), 'The file is closed');
}, 'skip seeks in a file, and stops at its end');

testOnDeno(async () => {
  const file = await Deno.open(new URL('.', import.meta.url));
  assert_regexp_match(await toText(fromDenoReader(file)).catch(String), /directory/i);
  assert_true(!isOpen(file), 'The file is closed');
}, 'a file is closed at an error');

if (globalThis.Deno?.build.os === 'linux') {
  promise_test(async () => {
    for (const path of ['/proc/version', '/sys/devices/system/cpu/online']) {
      const reader = new ByteReader(fromDenoReader(await Deno.open(path)));
      assert_equals(await reader.skip(2 ** 20), Deno.readFileSync(path).length, path);
    }
  }, 'skip counts the bytes of a file whose size is wrong');
}

if (isUnix) {
  testOnDeno(async (t) => {
    const path = temporaryPath(t);
    await new Deno.Command('mkfifo', { args: [path] }).output();
    const open = () => Deno.open(path, { read: true, write: true });
    const [fifo, peer] = [await open(), await open()];
    t.add_cleanup(() => peer.close());
    const reader = new ByteReader(fromDenoReader(fifo));
    await peer.write(encode('skip line\n'));
    assert_array_equals([await reader.skip(5), await reader.readLine()], [5, 'line']);
    const view = new Uint8Array(4);
    const read = reader.readInto(view);
    await settle();
    await reader.cancel();
    assert_array_equals([await read, isOpen(fifo)], [0, false]);
    await peer.write(encode('late'));
    await settle();
    assert_array_equals(view, [0, 0, 0, 0]);
  }, 'a silent FIFO can be cancelled, and its late bytes miss the view');
}

testOnDeno(async () => {
  const { child, ended } = startScript('deno-stdin.js');
  child.stdin.end(linesText(30_000));
  const { stdout, stderr } = await ended;
  assert_equals(stdout + stderr, 'line 29999\n');
}, 'standard input is read, and skipped by reading');
