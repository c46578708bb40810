// What this layer offers to the layers above it, beside the public names in mod.ts.

export { packedIntSize, readPackedInt, writePackedInt } from "./packed.ts";
