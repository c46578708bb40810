// The manifest lists a store's journal files, and how much of each is known to be on the disk. It
// is how a missing or shortened file is noticed.
//
//   | envelope around: MANIFEST (12) | a LISTED_FILE (16) for each file, oldest first |

import { join } from "node:path";
import { type FileSystem, readFully, unlessMissing } from "../../internal/machine.ts";
import { Layout, storeDamage } from "../../internal/mod.ts";
import { MAX_FILES } from "../ticket.ts";
import { checkVersion, ENVELOPE_BYTES, unwrap, wrap } from "./envelope.ts";
import { MANIFEST_NAME } from "./file_names.ts";
import { FILE_HEADER_BYTES } from "./format.ts";

const MANIFEST = new Layout({ storeId: 6, nextCommit: 6 });
const LISTED_FILE = new Layout({ number: 6, salt: 4, lengthBytes: 6 });
const MAX_MANIFEST_BYTES = ENVELOPE_BYTES + MANIFEST.sizeBytes + MAX_FILES * LISTED_FILE.sizeBytes;

export type ListedFile = ReturnType<typeof LISTED_FILE.read>;

export interface Manifest {
  readonly storeId: number;
  /** The number of the first commit after the listed bytes. */
  readonly nextCommit: number;
  /** Never empty. Only the last may have grown since. */
  readonly files: readonly ListedFile[];
}

export function encodeManifest(manifest: Manifest): Uint8Array {
  const body = Uint8Array.of(
    ...MANIFEST.encode(manifest),
    ...LISTED_FILE.encodeRows(manifest.files),
  );
  return wrap("TSRAMNFT", body);
}

/** The manifest in `folder`, or `undefined` if it has none. Throws if it is damaged. */
export function readManifest(fs: FileSystem, folder: string): Manifest | undefined {
  const path = join(folder, MANIFEST_NAME);
  const handle = unlessMissing(() => fs.open(path, "read"));
  if (handle === undefined) return undefined;
  let bytes = new Uint8Array(MAX_MANIFEST_BYTES + 1);
  try {
    bytes = bytes.subarray(0, readFully(handle, bytes, 0));
  } finally {
    handle.close();
  }
  checkVersion("TSRAMNFT", bytes, path);
  const body = unwrap("TSRAMNFT", bytes);
  const files = body === undefined ? [] : LISTED_FILE.readRows(body, MANIFEST.sizeBytes);
  const isSound = files.length > 0 &&
    files.every((file, index) =>
      file.number > (files[index - 1]?.number ?? 0) && file.lengthBytes >= FILE_HEADER_BYTES
    );
  if (!isSound) throw storeDamage(path, 0, "the manifest is damaged");
  return { ...MANIFEST.read(body!, 0), files };
}
