/** The header of a file in a tar archive. The size is in GNU's binary form, so that it may be of any magnitude. */
export function tarHeader(path, size) {
  const header = Buffer.alloc(512).fill(' ', 148, 156);
  header.write(path);
  header[124] = 0x80;
  header.writeUIntBE(size, 130, 6);
  header.write('0', 156);
  const checksum = header.reduce((sum, byte) => sum + byte);
  header.write(`${checksum.toString(8).padStart(6, '0')}\0`, 148);
  return header;
}
