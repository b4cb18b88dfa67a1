/// <reference types="node" />

// Node's types let `address()` return a path or null. The documented code calls it only on a listening TCP server.
declare module 'net' {
  interface Server {
    address(): AddressInfo;
  }
}

// Deno's types come only with Deno. This is the part that the documented code uses.
declare namespace Deno {
  interface Reader {
    read(view: Uint8Array): Promise<number | null>;
    close(): void;
    readonly readable: ReadableStream<Uint8Array<ArrayBuffer>>;
  }
  interface Conn extends Reader {
    readonly writable: WritableStream<Uint8Array>;
  }
  interface Address {
    hostname: string;
    port: number;
  }
  const args: string[];
  const stdin: Reader;
  function open(path: string): Promise<Reader>;
  function connect(address: Address): Promise<Conn>;
  function listen(address: Address): AsyncIterable<Conn> & { readonly addr: Address };
  function serve(
    options: Address & { onListen?(address: Address): void },
    respond: (request: Request) => Response | Promise<Response>,
  ): unknown;
}
