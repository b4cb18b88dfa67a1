// What a ByteReader must do, said with a plain array that is all there from the start.
const text = (bytes) => Buffer.from(bytes).toString('latin1');

/** Every method returns bytes as Latin-1 text, and throws an error's code, or `failure`. */
export class Model {
  position = 0;
  /** The reader's own position, which may be negative. */
  consumed = 0;
  ended = false;

  constructor(data, failure, maxBytes) {
    Object.assign(this, { rest: Buffer.from(data), failure, maxBytes });
  }

  readInto(length) {
    if (this.rest.length === 0) this.#reportEnd();
    return text(this.#consume(length));
  }

  ready() {
    if (this.rest.length === 0) this.#reportEnd();
    return this.rest.length > 0;
  }

  readExactly(length) {
    this.#hold(length);
    if (length > this.rest.length) throw this.failure ?? 'ERR_UNEXPECTED_END';
    return text(this.#consume(length));
  }

  peek(length) {
    this.#hold(length);
    if (length > this.rest.length && this.failure) throw this.failure;
    return text(this.rest.subarray(0, length));
  }

  skip(length, abortable) {
    if (abortable) this.#hold(length);
    return length === 0 ? 0 : this.readInto(length).length;
  }

  readUntil(delimiter) {
    const length = this.#measure(delimiter, 0);
    this.#hold(length);
    if (this.rest.length === 0) return this.#reportEnd();
    return text(this.#consume(length + delimiter.length).subarray(0, length));
  }

  readLine() {
    const length = this.#measure([10], 4);
    const terminated = length < this.rest.length;
    let line = text(this.rest.subarray(0, length));
    if (this.position === 0) line = line.replace(/^\xef\xbb\xbf/, '');
    if (terminated) line = line.replace(/\r$/, '');
    this.#hold(line.length);
    this.#consume(length + 1);
    if (!terminated && line === '') return this.#reportEnd();
    return new TextDecoder('utf-8', { ignoreBOM: true }).decode(Buffer.from(line, 'latin1'));
  }

  /** A message is one byte, and then as many as that byte modulo 5 times `scale`. */
  decode(scale) {
    if (this.rest.length === 0) return this.#reportEnd() ?? undefined;
    const length = 1 + (this.rest[0] % 5) * scale;
    this.#hold(1);
    return this.readExactly(length).slice(1);
  }

  messages(scale) {
    return this.decode(scale);
  }

  take(length) {
    const bytes = this.#consume(length);
    return [text(bytes), bytes.length < length ? (this.failure ?? 'ERR_UNEXPECTED_END') : 'end'];
  }

  takeUntil(delimiter) {
    const index = this.rest.indexOf(Uint8Array.from(delimiter));
    if (index < 0) return this.take(Infinity);
    return [text(this.#consume(index + delimiter.length).subarray(0, index)), 'end'];
  }

  unshift(bytes) {
    if (this.ended) throw 'TypeError';
    this.rest = Buffer.concat([bytes, this.rest]);
    this.position = Math.max(0, this.position - bytes.length);
    this.consumed -= bytes.length;
  }

  #measure(delimiter, slack) {
    const index = this.rest.indexOf(Uint8Array.from(delimiter));
    if (index >= 0) return index;
    this.#hold(this.rest.length + 1 - delimiter.length - slack);
    if (this.failure) throw this.failure;
    return this.rest.length;
  }

  #consume(length) {
    const bytes = this.rest.subarray(0, length);
    this.rest = this.rest.subarray(length);
    this.position += bytes.length;
    this.consumed += bytes.length;
    return bytes;
  }

  #hold(length) {
    if (length > this.maxBytes) throw 'ERR_LIMIT_EXCEEDED';
  }

  #reportEnd() {
    if (this.failure) throw this.failure;
    this.ended = true;
    return null;
  }
}
