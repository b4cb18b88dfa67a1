import { Buffer } from 'node:buffer';
import { Readable, ReadableOptions, DuplexOptions, Duplex, WritableOptions, Writable } from 'node:stream';
import { Socket, TcpNetConnectOpts, IpcNetConnectOpts, Server, ServerOpts } from 'node:net';
import {
  R as ReadableStream,
  B as ByteChunk,
  W as WritableStream,
  N as NativeReadable,
  z as NativeWritable,
} from './readable-stream.d-CvGye0zY.js';
import { FileHandle } from 'node:fs/promises';
import { TLSSocket, ConnectionOptions, TlsOptions, Server as Server$1 } from 'node:tls';
type FillCallback = (error: Error | null | undefined, bytesRead?: number) => void;
type ReadIntoCallback<B = Buffer> = (error: Error | null, buffer: B, offset: number, bytesRead: number) => void;
interface ByteReadableOptions extends Omit<ReadableOptions, 'read'> {
  readInto?(this: ByteReadable, buffer: Buffer, offset: number, length: number, callback: FillCallback): void;
}
declare class ByteReadable extends Readable {
  constructor(options?: ByteReadableOptions);
  _readInto(buffer: Buffer, offset: number, length: number, callback: FillCallback): void;
  readInto<B extends ArrayBufferView>(buffer: B, offset: number, length: number, callback: ReadIntoCallback<B>): void;
  _read(): void;
  read(size?: number): any;
  push(chunk: any, encoding?: BufferEncoding): boolean;
  unshift(chunk: any, encoding?: BufferEncoding): void;
  destroy(...args: [error?: Error]): this;
}
interface Connection<S extends Socket = Socket> extends AsyncDisposable {
  readonly readable: ReadableStream<ByteChunk>;
  readonly writable: WritableStream<Uint8Array | string>;
  readonly socket: S;
  close(): Promise<void>;
}
interface CommonConnectionOptions {
  highWaterMark?: number;
  lingerTimeout?: number;
  maxLingerTime?: number;
}
type ConnectOptions = (Omit<TcpNetConnectOpts, 'onread'> | Omit<IpcNetConnectOpts, 'onread'>) & CommonConnectionOptions;
declare function connect(options: ConnectOptions): Promise<Connection>;
interface FileOptions {
  start?: number;
  end?: number;
  chunkSize?: number;
  readAhead?: number;
}
declare function fromFile(file: string | Buffer | URL | FileHandle, options?: FileOptions): ReadableStream<ByteChunk>;
interface ToFileOptions {
  flags?: string | number;
  mode?: number | string;
  start?: number;
  flush?: boolean;
  atomic?: boolean;
  highWaterMark?: number;
}
declare function toFile(
  file: string | Buffer | URL | FileHandle,
  options?: ToFileOptions,
): WritableStream<Uint8Array | string>;
interface FromNodeReadableOptions {
  chunkSize?: number;
  objectMode?: boolean;
  type?: 'bytes';
}
declare function fromNodeReadable<R = ByteChunk>(
  readable: NodeJS.ReadableStream,
  options?: FromNodeReadableOptions,
): ReadableStream<R>;
interface FromNodeWritableOptions {
  highWaterMark?: number;
  objectMode?: boolean;
}
declare function fromNodeWritable<W = Uint8Array | string>(
  writable: NodeJS.WritableStream,
  options?: FromNodeWritableOptions,
): WritableStream<W>;
interface FromNodeDuplexOptions extends FromNodeReadableOptions, FromNodeWritableOptions {
  readableType?: 'bytes';
}
declare function fromNodeDuplex<R = ByteChunk, W = Uint8Array | string>(
  duplex: NodeJS.ReadWriteStream,
  options?: FromNodeDuplexOptions,
): {
  readable: ReadableStream<R>;
  writable: WritableStream<W>;
};
declare function readInto<B extends ArrayBufferView>(
  readable: NodeJS.ReadableStream,
  buffer: B,
  offset: number,
  length: number,
  callback: ReadIntoCallback<B>,
): void;
declare function readInto(
  readable: NodeJS.ReadableStream,
  buffer: ArrayBufferView,
  offset?: number,
  length?: number,
): Promise<number>;
type ConnectionHandler<S extends Socket = Socket> = (connection: Connection<S>) => unknown;
type ServerOptions$1 = ServerOpts & CommonConnectionOptions;
declare function createServer(onConnection: ConnectionHandler): Server;
declare function createServer(options: ServerOptions$1 | undefined, onConnection: ConnectionHandler): Server;
interface CloseNotifyOptions {
  requireCloseNotify?: boolean;
}
interface TlsClientOptions extends CloseNotifyOptions {
  beforeHandshake?: (socket: TLSSocket) => void;
}
type ConnectTlsOptions = ConnectOptions & Omit<ConnectionOptions, 'socket'> & TlsClientOptions;
declare function connectTls(options: ConnectTlsOptions): Promise<Connection<TLSSocket>>;
type TlsServerOptions = TlsOptions & CommonConnectionOptions & CloseNotifyOptions;
declare function createTlsServer(options: TlsServerOptions, onConnection: ConnectionHandler<TLSSocket>): Server$1;
interface StreamPair {
  readable: NativeReadable;
  writable: NativeWritable;
}
interface ClientOptions extends Omit<ConnectionOptions, 'socket' | 'port' | 'path'>, TlsClientOptions {
  isServer?: false;
  allowHalfOpen?: boolean;
}
interface ServerOptions extends TlsOptions, CloseNotifyOptions {
  isServer: true;
}
type StartTlsOptions = (ClientOptions | ServerOptions) &
  CommonConnectionOptions & {
    signal?: AbortSignal;
  };
declare function startTls(pair: StreamPair, options?: StartTlsOptions): Promise<Connection<TLSSocket>>;
type ToNodeDuplexOptions = Omit<DuplexOptions, 'read' | 'write' | 'writev' | 'final' | 'destroy'>;
declare function toNodeDuplex(pair: StreamPair, options?: ToNodeDuplexOptions): Duplex & Pick<ByteReadable, 'readInto'>;
declare function toNodeReadable(
  stream: NativeReadable,
  options?: Omit<ReadableOptions, 'read' | 'destroy'>,
): ByteReadable;
declare function toNodeWritable(
  stream: NativeWritable,
  options?: Omit<WritableOptions, 'write' | 'writev' | 'final' | 'destroy'>,
): Writable;
export {
  ByteReadable,
  type ByteReadableOptions,
  type ConnectOptions,
  type ConnectTlsOptions,
  type Connection,
  type ConnectionHandler,
  type FileOptions,
  type FillCallback,
  type FromNodeDuplexOptions,
  type FromNodeReadableOptions,
  type FromNodeWritableOptions,
  type ReadIntoCallback,
  type StartTlsOptions,
  type ToFileOptions,
  connect,
  connectTls,
  createServer,
  createTlsServer,
  fromFile,
  fromNodeDuplex,
  fromNodeReadable,
  fromNodeWritable,
  readInto,
  startTls,
  toFile,
  toNodeDuplex,
  toNodeReadable,
  toNodeWritable,
};
