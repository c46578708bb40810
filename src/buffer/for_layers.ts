// What this layer offers to the layers above it, beside the public names in mod.ts.

export { bytesOf } from "./bytes_of.ts";
export { packedIntSize, readPackedInt, writePackedInt } from "./packed.ts";
export { Binary } from "./read_buffer.ts";
