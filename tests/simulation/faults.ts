// What goes wrong in the life of one process. A fault is `{ type, at, kind, isLasting }`: it strikes
// at call number `at`, counting only calls of `kind` if one is given.

export const CALL_KINDS = ["open", "read", "write", "sync", "rename", "remove"];

/** Up to two faults, often early enough to strike during recovery. */
export function randomFaults(random, callCounts) {
  const at = () => 1 + random.below(random.pick(callCounts));
  const ofKind = () => ({
    kind: random.pick(CALL_KINDS),
    at: 1 + random.below(random.pick([3, 10, 40])),
  });
  const moment = () => random.below(2) === 0 ? { at: at() } : ofKind();
  const trouble = random.pick([
    ...Array(6).fill(undefined),
    { type: "error", ...moment(), isLasting: false },
    { type: "error", ...ofKind(), isLasting: true },
    { type: "error", ...ofKind(), kind: "sync", isLasting: false },
    { type: "full disk", at: random.pick([1, at()]), roomBytes: random.pick([0, 30, 2000]) },
    { type: "few handles", at: 1, maxHandles: 4 + random.below(16) },
    { type: "misread", at: 1 },
  ]);
  const crash = random.below(5) > 0 ? { type: "crash", ...moment() } : undefined;
  return [trouble, crash].filter((fault) => fault !== undefined);
}

/** Makes `faults` strike `life.process`. */
export function arm(life, faults) {
  const { process, machine: { disk, random, tally } } = life;
  const armed = faults.map((fault) => ({ ...fault, count: 0 }));
  const strikes = {
    crash() {
      if (life.db === undefined) tally.add("crashes during recovery");
      process.kill();
    },
    error(_fault, kind, path, detail) {
      life.noteError(kind, path, detail);
      return "EIO";
    },
    "full disk": ({ roomBytes = 0 }) => void (disk.capacityBytes = disk.usedBytes + roomBytes),
    "few handles": ({ maxHandles }) => void (process.maxHandles = maxHandles),
    misread() {
      process.onRead = (bytes) => {
        // Not during recovery, where a damaged last commit cannot be told from a torn one.
        if (life.db === undefined || bytes.length === 0 || random.below(4) > 0) return;
        bytes[random.below(bytes.length)] ^= 1 << random.below(8);
        process.failures.add("misread");
      };
    },
  };
  process.onCall = (kind, path, detail) => {
    if (kind === "sync" && path.endsWith(".checkpoint")) tally.add("additions to a checkpoint");
    let code;
    for (const fault of armed) {
      if ((fault.kind ?? kind) !== kind || ++fault.count < fault.at) continue;
      if (fault.count === fault.at || fault.isLasting) {
        code = strikes[fault.type](fault, kind, path, detail) ?? code;
      }
    }
    return code;
  };
}
