// What a value takes in a scratch file, worked out from the format and not by the code under test.

export function recordBytes(valueBytes) {
  const lengthBytes = valueBytes < 2 ** 6
    ? 1
    : valueBytes < 2 ** 13
    ? 2
    : valueBytes < 2 ** 20
    ? 3
    : 4;
  const exact = 4 + lengthBytes + valueBytes;
  return exact < 2 ** 19 ? exact : Math.ceil(exact / 256) * 256;
}

/** Outside a cache, a value of up to 7 bytes is in its ticket. */
export function storedBytes(value, isCache = false) {
  return value === undefined || (value.length <= 7 && !isCache) ? 0 : recordBytes(value.length);
}

export function sum(items, numberOf) {
  let total = 0;
  for (const item of items) total += numberOf(item);
  return total;
}
