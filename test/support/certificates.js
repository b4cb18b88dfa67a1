// Node can read a certificate but not make one, and Windows has no `openssl`. So this writes the fields of RFC 5280.
import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { isIP } from 'node:net';

const DAY = 24 * 60 * 60 * 1000;

/** One value in DER: its tag, the length of its contents, and those. */
function der(tag, ...parts) {
  const contents = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = contents;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), contents]);
}

const integer = (bytes) => der(0x02, bytes);
const bitString = (bytes) => der(0x03, [0], bytes);
const octetString = (bytes) => der(0x04, bytes);
const objectId = (hex) => der(0x06, Buffer.from(hex, 'hex'));
const utf8String = (text) => der(0x0c, text);
const utcTime = (ms) => der(0x17, new Date(ms).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, ''));
const sequence = (...values) => der(0x30, ...values);
const set = (...values) => der(0x31, ...values);
/** A field that is known by its number, and holds values or plain bytes. */
const explicit = (number, value) => der(0xa0 + number, value);
const implicit = (number, bytes) => der(0x80 + number, bytes);

const TRUE = der(0x01, [0xff]);
const VERSION_3 = integer([2]);
const ECDSA_WITH_SHA256 = sequence(objectId('2a8648ce3d040302'));
const COMMON_NAME = objectId('550403');
const SUBJECT_KEY_ID = objectId('551d0e');
const SUBJECT_ALT_NAME = objectId('551d11');
const BASIC_CONSTRAINTS = objectId('551d13');
const AUTHORITY_KEY_ID = objectId('551d23');

function addressBytes(address) {
  if (isIP(address) === 4) return address.split('.').map(Number);
  const [head, tail = []] = address.split('::').map((side) => side.split(':').filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail];
  return Buffer.from(groups.map((group) => group.padStart(4, '0')).join(''), 'hex');
}

const alternativeName = (name) => (isIP(name) ? implicit(7, addressBytes(name)) : implicit(2, name));

/**
 * Makes a self-signed certificate and its key. It is valid until tomorrow, and serves a server or a client: give
 * `{ key, cert }` to its owner, and `cert` as `ca` to the side that should trust it.
 *
 * @param {{ names?: string[] }} [options] `names` are the host names and IP addresses that it is valid for.
 * @returns {{ key: string, cert: string }} Both in PEM form.
 */
export function makeCertificate({ names = ['localhost', '127.0.0.1', '::1'] } = {}) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', {
    namedCurve: 'P-256',
    publicKeyEncoding: { type: 'spki', format: 'der' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const keyId = createHash('sha1').update(publicKey).digest();
  const serialNumber = integer([1, ...randomBytes(15)]);
  const owner = sequence(set(sequence(COMMON_NAME, utf8String(names[0]))));
  const validity = sequence(utcTime(Date.now() - DAY), utcTime(Date.now() + DAY));
  const extensions = sequence(
    sequence(SUBJECT_KEY_ID, octetString(octetString(keyId))),
    sequence(AUTHORITY_KEY_ID, octetString(sequence(implicit(0, keyId)))),
    sequence(BASIC_CONSTRAINTS, TRUE, octetString(sequence(TRUE))),
    sequence(SUBJECT_ALT_NAME, octetString(sequence(...names.map(alternativeName)))),
  );
  const signed = sequence(
    explicit(0, VERSION_3),
    serialNumber,
    ECDSA_WITH_SHA256,
    owner,
    validity,
    owner,
    publicKey,
    explicit(3, extensions),
  );
  const certificate = sequence(signed, ECDSA_WITH_SHA256, bitString(sign('sha256', signed, privateKey)));
  const lines = certificate.toString('base64').match(/.{1,64}/g);
  return { key: privateKey, cert: ['-----BEGIN CERTIFICATE-----', ...lines, '-----END CERTIFICATE-----\n'].join('\n') };
}
