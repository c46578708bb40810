/** What the collector has done since its figures were reset. `JournalStats` explains each. */
export class CollectorTally {
  compactionCount = 0;
  exhaustiveCompactionCount = 0;
  exhaustiveCompactionMs = 0;
  evacuatedFileCount = 0;
  evacuatedBytes = 0;
  evacuationMs = 0;
  maxEvacuationMs = 0;
  highFileCount = 0;
  highestFill = 0;
  lastError: Error | undefined;

  countEvacuation(busyMs: number): void {
    this.evacuatedFileCount++;
    this.evacuationMs += busyMs;
    this.maxEvacuationMs = Math.max(this.maxEvacuationMs, busyMs);
  }

  countExhaustiveCompaction(elapsedMs: number): void {
    this.exhaustiveCompactionCount++;
    this.exhaustiveCompactionMs += elapsedMs;
  }
}
