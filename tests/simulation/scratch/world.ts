// What one seed runs on: an elastic store with tiers of its own, or a manager that stores and
// journals share. Sizes are tiny, so that the limits are met all the time.

import assert from "node:assert/strict";
import { JournalFullError, TesseraError } from "../../../src/journal/mod.ts";
import { flashSettings } from "../../../src/journal/scratch/flash_manager.ts";
import { JournalManager } from "../../../src/journal/scratch/manager.ts";
import { ramSettings } from "../../../src/journal/scratch/ram_manager.ts";
import { ScratchTier } from "../../../src/journal/scratch/scratch_tier.ts";
import { Process } from "../process.ts";
import { assertAccounts } from "./accounts.ts";
import { JournalClient } from "./journal_client.ts";
import { StoreClient } from "./store_client.ts";

export const FOLDER = "/scratch";
const KiB = 1024;

const PROFILES = [
  { weight: 10, limits: [4 * KiB, 16 * KiB], keyCount: 80, lengths: [0, 5, 30, 120, 400] },
  { weight: 6, limits: [64 * KiB], keyCount: 120, lengths: [0, 600, 900, 900, 1500, 17_000] },
  // So many keys that a cache's index is what fills it.
  { weight: 2, limits: [24 * KiB], keyCount: 900, lengths: [0, 3], burstLength: 150 },
  // Records too long for a ticket to hold their exact size.
  { weight: 1, limits: [2000 * KiB], keyCount: 6, lengths: [100, 530_001], stepCount: 25 },
].flatMap((profile) => Array(profile.weight).fill(profile));

export class World {
  clients = [];
  /** The managers, RAM first. None if the one store has its own tiers. */
  managers = [];
  /** Set once the disk has been full, or has failed: what is on it is then not known exactly. */
  hasHadDiskFault = false;
  /** Whether the disk may fail a call, or have no room, in the current step. */
  isDiskFaulty = false;
  isFolderLost = false;
  #serial = 0;

  constructor(machine, random) {
    Object.assign(this, { machine, random, tally: machine.tally });
    this.process = new Process(machine);
    this.profile = { burstLength: 20, stepCount: 150, ...random.pick(PROFILES) };
    const layout = random.pick(["RAM", "flash", "both"]);
    this.ramSize = layout === "flash" ? 0 : random.pick(this.profile.limits);
    this.maxSize = layout === "RAM" ? 0 : random.pick(this.profile.limits);
    if (random.below(2) === 0) this.#shareManager();
    else this.clients.push(new StoreClient(this, this.#ownOptions()));
  }

  /** A value unlike any before it. */
  newValue(length = this.random.pick(this.profile.lengths)) {
    const value = new Uint8Array(length).fill(++this.#serial);
    return value.fill(this.#serial >> 8, length >> 1);
  }

  /** The figures of the RAM and the flash tier, where there is one. */
  stats() {
    if (this.managers.length === 0) return this.clients[0].db.stats();
    const [first, last] = [this.managers[0].stats(), this.managers.at(-1).stats()];
    return {
      ram: this.ramSize > 0 ? first : undefined,
      flash: this.maxSize > 0 ? last : undefined,
    };
  }

  /** Lets the watchers catch up, with no turn for the background work, and checks everything. */
  async review() {
    await this.machine.clock.turns(0);
    for (const client of this.clients) client.review();
    assertAccounts(this);
  }

  /** Whether nothing outside the limits can keep a write from finding room. */
  get isUnhindered() {
    return !this.isDiskFaulty && !this.isFolderLost && !this.clients.some((c) => c.isHindering);
  }

  /** Throws unless `error` is one that the faults explain. */
  excuseFault(error) {
    const isLoss = this.isFolderLost && /moved, replaced or removed/.test(error.message);
    const isFault = this.isDiskFaulty && /simulated/.test(error.message);
    if (!(error instanceof TesseraError && (isLoss || isFault))) throw error;
    this.tally.add(
      isLoss ? "scratch calls refused for a lost folder" : "scratch calls that failed",
    );
  }

  /** Throws unless a write of `bytes`, in values of up to `longest`, had cause to be refused. */
  excuseRefusal(error, bytes, longest) {
    if (!(error instanceof JournalFullError)) return this.excuseFault(error);
    this.tally.add("scratch writes refused");
    if (!this.isUnhindered) return;
    // The reserve and the slack take a sixth of the smallest tier.
    const { ram, flash } = this.stats();
    const tiers = [ram, flash].filter((tier) => tier?.maxValueBytes >= longest);
    const isTight = tiers.every((tier) => tier.liveBytes + bytes > 0.8 * tier.maxBytes);
    assert.ok(isTight, `There was room for ${bytes} bytes: ${error.message}`);
  }

  #ownOptions() {
    const { ramSize, maxSize } = this;
    return maxSize === 0 ? { ramSize } : { ramSize, maxSize, directory: FOLDER };
  }

  #shareManager() {
    const { random, process, ramSize, maxSize } = this;
    const loadFactor = random.pick([undefined, 0.5, 0.95]);
    const backlogSize = random.pick([0, 2 * KiB, 1000 * KiB]);
    const options = { directory: FOLDER, maxSize, loadFactor, backlogSize, blockSize: 4 * KiB };
    const flash = maxSize === 0 ? undefined : new ScratchTier(process, flashSettings(options));
    if (ramSize > 0) {
      const ram = new ScratchTier(process, ramSettings({ ramSize, loadFactor }, maxSize > 0));
      this.managers.push(new JournalManager({ ram, flash }));
    }
    if (flash !== undefined) this.managers.push(new JournalManager({ flash }));
    for (let count = 1 + random.below(3); count > 0; count--) this.addClient();
  }

  addClient() {
    const [manager] = this.managers;
    const Client = this.random.pick([StoreClient, JournalClient]);
    this.clients.push(new Client(this, { manager }));
  }
}
