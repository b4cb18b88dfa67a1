import { Buffer } from 'node:buffer';
import { Readable, ReadableOptions, DuplexOptions, Duplex, WritableOptions, Writable } from 'node:stream';
import { Socket, TcpNetConnectOpts, IpcNetConnectOpts, Server, ServerOpts } from 'node:net';
import tls, { ConnectionOptions, TLSSocket, TlsOptions } from 'node:tls';
import {
  R as ReadableStream,
  W as WritableStream,
  N as NativeReadable,
  w as NativeWritable,
} from './readable-stream-79X0ULgq.js';
import { FileHandle } from 'node:fs/promises';
type ReadIntoCallback<B = Buffer> = (error: Error | null, buffer: B, offset: number, bytesRead: number) => void;
type FillCallback = (error: Error | null | undefined, bytesRead?: number) => void;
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
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Uint8Array | string>;
  readonly socket: S;
  close(): Promise<void>;
}
interface CloseNotifyOptions {
  requireCloseNotify?: boolean;
}
type ConnectOptions = Omit<TcpNetConnectOpts, 'onread'> | Omit<IpcNetConnectOpts, 'onread'>;
type ConnectTlsOptions = ConnectOptions & Omit<ConnectionOptions, 'socket'> & CloseNotifyOptions;
declare function connect(options: ConnectOptions): Promise<Connection>;
declare function connectTls(options: ConnectTlsOptions): Promise<Connection<TLSSocket>>;
interface FileOptions {
  start?: number;
  end?: number;
  chunkSize?: number;
}
declare function fromFile(file: string | Buffer | URL | FileHandle, options?: FileOptions): ReadableStream<Uint8Array>;
interface FromNodeReadableOptions {
  chunkSize?: number;
}
declare function fromNodeReadable<R = Uint8Array>(
  readable: NodeJS.ReadableStream,
  options?: FromNodeReadableOptions,
): ReadableStream<R>;
interface FromNodeWritableOptions {
  highWaterMark?: number;
}
declare function fromNodeWritable<W = Uint8Array | string>(
  writable: NodeJS.WritableStream,
  options?: FromNodeWritableOptions,
): WritableStream<W>;
interface FromNodeDuplexOptions extends FromNodeReadableOptions, FromNodeWritableOptions {}
declare function fromNodeDuplex<R = Uint8Array, W = Uint8Array | string>(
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
declare function createServer(onConnection: ConnectionHandler): Server;
declare function createServer(options: ServerOpts | undefined, onConnection: ConnectionHandler): Server;
declare function createTlsServer(
  options: TlsOptions & CloseNotifyOptions,
  onConnection: ConnectionHandler<TLSSocket>,
): tls.Server;
interface StreamPair {
  readable: NativeReadable;
  writable: NativeWritable;
}
type StartTlsOptions = {
  signal?: AbortSignal;
} & CloseNotifyOptions &
  (
    | ({
        isServer?: false;
      } & Omit<ConnectionOptions, 'socket' | 'port' | 'path'>)
    | ({
        isServer: true;
      } & TlsOptions)
  );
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
  toNodeDuplex,
  toNodeReadable,
  toNodeWritable,
};
