// Checks the stream globals against the standard's IDL, which the script before this one puts in `STREAMS_IDL`.
/* global STREAMS_IDL, WebIDL2, IdlArray, test, promise_test, assert_array_equals */
'use strict';

// This idlharness predates the keyword `async_iterable`, and would pass over such a member in silence.
const definitions = WebIDL2.parse(STREAMS_IDL);
for (const member of definitions.flatMap((definition) => definition.members ?? [])) {
  if (member.type === 'async_iterable')
    Object.defineProperties(member, { type: { value: 'iterable' }, async: { value: true } });
}

// idlharness only knows the web's global objects. Streams are the same in all of them.
self.Window ??= class {};

/** One live object of each interface. */
function createInstances() {
  const controllerOf = (Stream, members) => {
    let controller;
    const stream = new Stream({ ...members, start: (given) => void (controller = given) });
    return { stream, controller };
  };
  const bytes = controllerOf(ReadableStream, { type: 'bytes' });
  bytes.stream.getReader({ mode: 'byob' }).read(new Uint8Array(1));
  return [
    new ReadableStream(),
    new ReadableStream().getReader(),
    new ReadableStream({ type: 'bytes' }).getReader({ mode: 'byob' }),
    controllerOf(ReadableStream).controller,
    controllerOf(ReadableStream, { type: 'bytes' }).controller,
    bytes.controller.byobRequest,
    new WritableStream(),
    new WritableStream().getWriter(),
    controllerOf(WritableStream).controller,
    new TransformStream(),
    controllerOf(TransformStream).controller,
    new ByteLengthQueuingStrategy({ highWaterMark: 1 }),
    new CountQueuingStrategy({ highWaterMark: 1 }),
  ];
}

/** The names that the IDL puts on an interface's prototype, or with `isStatic` on its constructor. */
function declaredNames({ name, members }, isStatic) {
  const mixins = definitions
    .filter(({ type, target }) => type === 'includes' && target === name)
    .flatMap(({ includes }) => definitions.find((mixin) => mixin.name === includes).members);
  return [...members, ...mixins]
    .filter(({ special }) => (special === 'static') === isStatic)
    .flatMap((member) => (member.type === 'iterable' ? ['values', Symbol.asyncIterator] : member.name || []));
}

function assertKeys(object, expected) {
  // Node's utilities, `console.log` among them, talk to a stream through registered symbols.
  const isForNode = (key) => typeof key === 'symbol' && Symbol.keyFor(key)?.startsWith('nodejs.');
  const keys = Reflect.ownKeys(object).filter((key) => !isForNode(key));
  assert_array_equals(keys.map(String).sort(), expected.map(String).sort());
}

promise_test(async () => {
  const interfaces = definitions.filter(({ type }) => type === 'interface');
  self.instances = createInstances();
  const names = self.instances.map((instance) => instance[Symbol.toStringTag]);
  assert_array_equals(names.toSorted(), interfaces.map(({ name }) => name).sort());

  for (const definition of interfaces) {
    const { name } = definition;
    test(() => {
      assertKeys(self[name], ['length', 'name', 'prototype', ...declaredNames(definition, true)]);
      assertKeys(self[name].prototype, ['constructor', Symbol.toStringTag, ...declaredNames(definition, false)]);
      assertKeys(self.instances[names.indexOf(name)], []);
    }, `${name} has no members beyond its IDL`);
  }

  const idl = new IdlArray();
  idl.internal_add_idls(definitions);
  idl.add_untested_idls('[Exposed=*] interface AbortSignal {};');
  idl.add_objects(Object.fromEntries(names.map((name, index) => [name, [`instances[${index}]`]])));
  idl.test();
}, 'every interface has an instance to check');
