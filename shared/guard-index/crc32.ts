const POLYNOMIAL = 0xedb88320;

/** Four tables of 256 in one array: a byte's effect after one, two, three and four steps. */
function makeTables(): Int32Array {
  const tables = new Int32Array(1024);
  for (let at = 0; at < tables.length; at++) {
    let sum = at < 256 ? at : (tables[at - 256] ?? 0);
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? POLYNOMIAL : 0);
    tables[at] = sum;
  }
  return tables;
}

/** The CRC-32 of zlib, for bytes that start and end on a multiple of four. */
export function crc32(bytes: Uint8Array): number {
  const tables = makeTables();
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  let sum = -1;
  for (let at = 0; at < words.length; at++) {
    sum ^= words[at] ?? 0;
    sum =
      (tables[768 + (sum & 255)] ?? 0) ^
      (tables[512 + ((sum >>> 8) & 255)] ?? 0) ^
      (tables[256 + ((sum >>> 16) & 255)] ?? 0) ^
      (tables[sum >>> 24] ?? 0);
  }
  return ~sum >>> 0;
}

interface DigestingCrypto {
  DigestStream: new (algorithm: string) => WritableStream & { digest: Promise<ArrayBuffer> };
}

/** The same sum by workerd's native code where there is any: in a new isolate the loop above takes milliseconds. */
export async function nativeCrc32(bytes: Uint8Array): Promise<number> {
  try {
    const stream = new (crypto as unknown as DigestingCrypto).DigestStream("crc32");
    const writer = stream.getWriter();
    const [digest] = await Promise.all([stream.digest, writer.write(bytes), writer.close()]);
    return new DataView(digest).getUint32(0);
  } catch {
    return crc32(bytes);
  }
}
