/** The version in deno.json, which the npm tarball does not have. A test keeps them equal. */
export const VERSION = "0.2.0";
