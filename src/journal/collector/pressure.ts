// How badly a volume needs collecting.

import type { Volume } from "../files/volume.ts";

/** The load factor starts to rise when the volume is this full. */
const RISE_FROM_FILL = 0.75;
/** From this fill on, writers help the collector whatever the share of garbage. */
export const NEARLY_FULL = 0.9;
/** Garbage of this many of the smallest files is too little for a writer to stop for. */
const TOLERATED_FILES = 4;
/** How many times the size that the load factor allows makes the collector behind, and far so. */
const BEHIND_RATIO = 1.25;
const FAR_BEHIND_RATIO = 2;

/** How much of the room for writes is in use, from 0 to 1, in bytes or in files. */
export function fill({ budget, fileBytes, files }: Volume): number {
  return Math.min(Math.max(fileBytes / budget.bytes.write, files.size / budget.files.write), 1);
}

/** The load factor, raised as the volume fills: space is then worth more copying. */
export function raisedLoadFactor(volume: Volume, loadFactor: number): number {
  const pressure = Math.max(fill(volume) - RISE_FROM_FILL, 0) / (1 - RISE_FROM_FILL);
  return loadFactor + Math.max(volume.budget.highestLoadFactor - loadFactor, 0) * pressure;
}

/** Whether writers have to help, because the event loop does not give the collector enough turns. */
export function isBehind(volume: Volume, loadFactor: number): boolean {
  return volume.fileBytes >= allowedBytes(volume, loadFactor) * BEHIND_RATIO ||
    fill(volume) >= NEARLY_FULL;
}

/** Whether that help is not enough, as when a consumer moves very little in each step. */
export function isFarBehind(volume: Volume, loadFactor: number): boolean {
  // Garbage files wait for a snapshot or a sync. More collecting would not remove them.
  let bytes = 0;
  for (const file of volume.files) if (!file.isGarbage) bytes += file.lengthBytes;
  return bytes >= allowedBytes(volume, loadFactor) * FAR_BEHIND_RATIO;
}

function allowedBytes({ liveBytes, budget }: Volume, loadFactor: number): number {
  return liveBytes / loadFactor + TOLERATED_FILES * budget.smallestFileBytes;
}
