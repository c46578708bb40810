// The former names of scratch_tier.ts, until the layer's doors use the present ones.
export { type JournalManagerState, ScratchTier as ScratchSpace } from "./scratch_tier.ts";
