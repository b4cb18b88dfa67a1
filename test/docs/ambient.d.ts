/// <reference types="node" />

// Node's types let `address()` return a path or null. The documented code calls it only on a listening TCP server.
declare module 'net' {
  interface Server {
    address(): AddressInfo;
  }
}
