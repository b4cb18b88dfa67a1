/** Writes the chunks, and closes the stream. */
export async function send(stream, ...chunks) {
  const writer = stream.getWriter();
  await Promise.all([...chunks.map((chunk) => writer.write(chunk)), writer.close()]);
}
