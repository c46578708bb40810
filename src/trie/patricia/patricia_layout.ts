// The arrays of a `PatriciaTree`.
//
//   nodes (Int32Array)   | POSITION | LEFT | RIGHT | COUNT |   the bit tested; keys below
//   keys, values         one element a leaf
//
// A link is the index of a LEFT or RIGHT field. It holds a node's offset, or `~leaf`. Node 0 only
// holds the link to the root, and leaf 0 is NONE. Free nodes are chained through LEFT, and each
// keeps a free leaf in RIGHT.

export const POSITION = 0;
export const LEFT = 1;
export const RIGHT = 2;
export const COUNT = 3;
export const NODE_FIELDS = 4;
/** `link & NODE_OF_LINK` is the node that has the link. */
export const NODE_OF_LINK = ~(NODE_FIELDS - 1);
/** `link ^ OTHER_SIDE` is the other link of the same node. */
export const OTHER_SIDE = LEFT ^ RIGHT;
export const ROOT_LINK = LEFT;
