/**
 * The same store on many machines. PostgreSQL orders and keeps the writes, and each process reads
 * from a copy of its own.
 *
 * @module
 */

export { UnavailableError, UnknownOutcomeError } from "./errors.ts";
export type { ReplicaOptions } from "./options.ts";
export type { Database, Pool } from "./remote/database.ts";
export { openReplica, type Replica, type ReplicaStats } from "./replica.ts";
