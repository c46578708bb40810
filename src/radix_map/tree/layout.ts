// The bytes of the tree's nodes. All numbers are little-endian.
//
//   header  | the arena's: 5 | kind: u8 | count: u16 | length: u32 |
//
// A branch has the prefix that all its keys share, and children told apart by the byte after it.
// `count` is its children and `length` the bytes of its prefix.
//
//   branch  | header | ranks: 8 x u8 | separators: 256 bits | prefix | link | link | ... |
//   link    | child's id: u32 | keys under it: u32 |
//
// Each child takes a range of bytes, so that leaves stay well filled at any fan-out. A separator is
// the lowest byte of a child; the first child has none, and also takes the key that ends with the
// prefix. A byte's child is thus the count of separators up to it, and `ranks` holds that count for
// the start of each word. The byte is not consumed: it starts the child's prefix or suffixes. So
// only the root may have an empty prefix.
//
// A leaf has the sorted suffixes of a few dozen keys, with their values. `count` is its entries and
// `length` their bytes. A directory grows up from the header, and the entries down from the top.
//
//   leaf    | header | word 0 | word 1 | ...   room   ... | entry 1 | entry 0 |
//   word    | first byte: 8 | second byte: 8 | how many of those: 2 | start: 13 | has slot: 1 |
//   entry   | tail: the suffix from its third byte | slot, if any | low: i32 | high: i32 |
//
// The upper 18 bits of a word, its head, sort as the suffixes do, so a search seldom reads an entry
// other than the one it finds. `start` is the distance from the top of the block down to the entry.
//
// Hot files copy these constants with `const { ... } = layout`: V8 folds a module's own constants
// into its code, but loads an imported one at each use.

/** The longest key. Above the public limit, so that a tree can index another's keys. */
export const MAX_TREE_KEY_BYTES = 65_535 + 256;
/** Stands for the next byte of a key that has no more. It sorts before every byte. */
export const END = -1;

// The header, and the kinds. A node that is not loaded yet reads as all zeros.
export const KIND = 5;
export const COUNT = 6;
export const LENGTH = 8;
export const HEADER_BYTES = 12;
export const UNLOADED = 0;
export const LEAF = 1;
export const BRANCH = 2;

// A branch, and a link.
export const SEPARATOR_WORDS = 8;
export const RANKS = HEADER_BYTES;
export const SEPARATORS = RANKS + SEPARATOR_WORDS;
export const PREFIX = SEPARATORS + SEPARATOR_WORDS * 4;
export const LINK_KEYS = 4;
export const LINK_BYTES = 8;

// A leaf, a directory word, and a value.
export const DIRECTORY = HEADER_BYTES;
export const MAX_ENTRIES = 64;
/** The most bytes of entries in a leaf that has more than one. */
export const MAX_ENTRY_BYTES = 3072;
export const WORD_BYTES = 4;
export const HEAD_BYTES = 2;
export const HEAD_SHIFT = 14;
export const HEAD_LENGTH_MASK = 3;
export const START_SHIFT = 1;
export const START_MASK = (1 << 13) - 1;
export const HAS_SLOT = 1;
export const HIGH = 4;
export const VALUE_BYTES = 8;
