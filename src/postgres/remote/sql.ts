// The tables, and every statement on them. docs/postgres.md describes the columns.
//
// Each statement is a transaction of its own, so no lock is held while a replica thinks, sleeps or
// is suspended. $1 is always the store's name. A notification has the head's token, and then the
// writer whose turn it is, if any.

import { MiB } from "../../internal/mod.ts";
import { DELETED, HEADER_BYTES } from "../commit.ts";
import { IS_WRITABLE } from "./link.ts";

export const TABLES_VERSION = 1;

/** An entry of a B-tree holds about 2,700 bytes, so a longer key is indexed by this much and a hash. */
export const INDEXED_KEY_BYTES = 1024;

/** About what a row of the log takes beside its changes. */
const COMMIT_OVERHEAD_BYTES = 200;
/** The first half of an advisory lock's key: "Tess" in ASCII. */
const LOCK_CLASS = 0x54657373;

const NOW_MS = "date_part('epoch', clock_timestamp()) * 1000";
const TURN_AGE_MS = "date_part('epoch', clock_timestamp() - turn_at) * 1000";
/** For a change that does no harm if it is lost: its commit waits for no disk and no standby. */
const WITHOUT_SYNC = "set_config('synchronous_commit', 'off', true) IS NOT NULL";

/** Without it, each write that a replica gave up on would leave a server process waiting. */
function withLockTimeout(milliseconds: string): string {
  return `set_config('lock_timeout', ${milliseconds}, true) IS NOT NULL`;
}

export const HAS_TABLES = "SELECT to_regclass('tessera_format') IS NOT NULL";
export const READ_FORMAT = "SELECT max(version) FROM tessera_format";

export const CREATE_TABLES = `
  SELECT pg_advisory_xact_lock(${LOCK_CLASS}, 0);
  CREATE TABLE IF NOT EXISTS tessera_format (version integer PRIMARY KEY);
  CREATE TABLE IF NOT EXISTS tessera_stores (
    id integer GENERATED ALWAYS AS IDENTITY,
    name bytea PRIMARY KEY,
    version bigint NOT NULL DEFAULT 0,
    token uuid NOT NULL,
    log_bytes bigint NOT NULL DEFAULT 0,
    waiting uuid[] NOT NULL DEFAULT '{}',
    turn_at timestamptz NOT NULL DEFAULT now()
  );
  CREATE TABLE IF NOT EXISTS tessera_entries (
    store integer NOT NULL,
    key bytea NOT NULL,
    long_key bytea,
    value bytea NOT NULL,
    expires_at bigint,
    PRIMARY KEY (store, key)
  );
  CREATE TABLE IF NOT EXISTS tessera_commits (
    store integer NOT NULL,
    version bigint NOT NULL,
    token uuid NOT NULL,
    parent uuid NOT NULL,
    made_at timestamptz NOT NULL,
    log_bytes bigint NOT NULL,
    first_key bytea NOT NULL,
    last_key bytea NOT NULL,
    changes bytea NOT NULL,
    PRIMARY KEY (store, version)
  );
  -- Compressing a commit would take place while the store's row is locked.
  ALTER TABLE tessera_commits ALTER changes SET STORAGE EXTERNAL;
  INSERT INTO tessera_format SELECT ${TABLES_VERSION} WHERE NOT EXISTS (SELECT FROM tessera_format)`;

export const HAS_STORE = "SELECT 1 FROM tessera_stores WHERE name = $1";
export const CREATE_STORE =
  "INSERT INTO tessera_stores (name, token) VALUES ($1, $2) ON CONFLICT (name) DO NOTHING";

/** What one read of the log takes beside its first commit. The server sorts it before it answers. */
const READ_LOG_BYTES = 4 * MiB;

/**
 * The head, beside each of the next commits after version $2. A commit's changes are left out
 * unless they may have keys from $3 up to $4.
 */
export const READ_LOG = `
  SELECT s.version, s.token, s.waiting[1], ${TURN_AGE_MS},
    ${NOW_MS}, ${IS_WRITABLE}, c.token, c.parent,
    CASE WHEN c.last_key >= $3 AND ($4::bytea IS NULL OR c.first_key < $4)
      THEN encode(c.changes, 'base64') END
  FROM tessera_stores s LEFT JOIN LATERAL (
    SELECT version, token, parent, first_key, last_key, changes,
      log_bytes - first_value(log_bytes) OVER (ORDER BY version ROWS UNBOUNDED PRECEDING) AS bytes
    FROM tessera_commits WHERE store = s.id AND version > $2 ORDER BY version LIMIT 2000
  ) c ON c.bytes <= ${READ_LOG_BYTES}
  WHERE s.name = $1 ORDER BY c.version`;

/** The head, and every entry from $2 up to $3 as a change. One statement sees one moment. */
export const READ_ENTRIES = `
  SELECT version || ' ' || token FROM tessera_stores WHERE name = $1
  UNION ALL
  SELECT encode(
    int4send(length(coalesce(long_key, key))) || int4send(length(value)) ||
    int8send(coalesce(expires_at, 0)) || coalesce(long_key, key) || value, 'base64')
  FROM tessera_entries
  WHERE store = (SELECT id FROM tessera_stores WHERE name = $1)
    AND key >= $2 AND ($3::bytea IS NULL OR key < $3)`;

// $10 is the commit's bytes. The arrays $11 to $14 have the offset, the two lengths and the deadline
// of each key's last change.
const CHANGED = `
  changed AS (
    SELECT CASE WHEN key_length > ${INDEXED_KEY_BYTES}
        THEN substr(key, 1, ${INDEXED_KEY_BYTES}) || sha256(key) ELSE key END AS key,
      CASE WHEN key_length > ${INDEXED_KEY_BYTES} THEN key END AS long_key,
      start + ${HEADER_BYTES + 1} + key_length AS value_start, value_length, deadline
    FROM unnest($11::int[], $12::int[], $13::int[], $14::bigint[])
        AS c(start, key_length, value_length, deadline),
      substr($10, start + ${HEADER_BYTES + 1}, key_length) AS key
  )`;
const REMOVED = `
  removed AS (
    DELETE FROM tessera_entries WHERE store = (SELECT id FROM head)
      AND key = ANY (ARRAY(SELECT key FROM changed WHERE value_length = ${DELETED}))
  )`;
const WRITTEN = `
  written AS (
    INSERT INTO tessera_entries
    SELECT head.id, key, long_key, substr($10, value_start, value_length), nullif(deadline, 0)
    FROM head, changed WHERE value_length <> ${DELETED}
    ON CONFLICT (store, key) DO UPDATE SET value = excluded.value, expires_at = excluded.expires_at
  )`;

/**
 * Makes the commit $3 if the head is still $2, and if no other writer than $4 has had the turn for
 * less than $5 milliseconds. It gives a row only then. The parts that a commit does not need are
 * left out, since planning them would take as long as running the rest.
 */
export function commitStatement(hasSets: boolean, hasDeletes: boolean): string {
  const parts = [CHANGED, ...(hasDeletes ? [REMOVED] : []), ...(hasSets ? [WRITTEN] : [])];
  return `
  WITH head AS (
    UPDATE tessera_stores SET version = version + 1, token = $3, turn_at = clock_timestamp(),
      log_bytes = log_bytes + length($10::bytea) + ${COMMIT_OVERHEAD_BYTES},
      waiting = array_remove(waiting[2:], $4::uuid)
    WHERE name = $1 AND token = $2 AND ${withLockTimeout("$6")} AND (
      coalesce(waiting[1], $4) = $4 OR turn_at <= clock_timestamp() - $5 * interval '1 ms'
    )
    RETURNING id, version, log_bytes, waiting[1] AS next
  ), logged AS (
    INSERT INTO tessera_commits
    SELECT id, version, $3, $2, clock_timestamp(), log_bytes, $8, $9, $10 FROM head
  ), ${parts.join(",")}
  SELECT next, ${NOW_MS}, pg_notify($7, concat($3, ' ', next)) FROM head`;
}

/** Puts the writer $2 at the end of the line, unless it is in it, and then gives the turn. */
export const JOIN_LINE = `
  UPDATE tessera_stores SET waiting = waiting || $2::uuid,
    turn_at = CASE WHEN waiting = '{}' THEN clock_timestamp() ELSE turn_at END
  WHERE name = $1 AND $2 <> ALL (waiting) AND ${withLockTimeout("$3")} AND ${WITHOUT_SYNC}
  RETURNING waiting[1], ${TURN_AGE_MS}`;

export const LEAVE_LINE = `
  UPDATE tessera_stores SET waiting = array_remove(waiting, $2::uuid),
    turn_at = CASE WHEN waiting[1] = $2 THEN clock_timestamp() ELSE turn_at END
  WHERE name = $1 AND $2 = ANY (waiting) AND ${withLockTimeout("$3")} AND ${WITHOUT_SYNC}
  RETURNING pg_notify($4, concat(token, ' ', waiting[1]))`;

/**
 * The head's version, and the token of version $2. It is a write, so that it returns only once the
 * synchronous standby has everything up to it.
 */
export const CONFIRM = `
  UPDATE tessera_stores s SET turn_at = turn_at WHERE name = $1 AND ${withLockTimeout("$3")}
  RETURNING version, (SELECT token FROM tessera_commits WHERE store = s.id AND version = $2)`;

/**
 * A replica that stops before the last five bytes of a statement leaves it run but not committed,
 * where none of the server's timeouts applies. This ends such a connection, if it has locked the
 * store's row for $2 milliseconds. Any role may do that to its own.
 */
export const END_STALLED = `
  SELECT pg_terminate_backend(pid) FROM tessera_stores s, pg_stat_activity
  WHERE name = $1 AND backend_xid = s.xmax AND usename = current_user
    AND state = 'active' AND wait_event = 'ClientRead' AND query LIKE '%UPDATE tessera_stores%'
    AND query_start < now() - $2 * interval '1 ms'`;

/** How many commits one statement prunes at most. */
export const PRUNE_ROWS = 10_000;

/** Removes the oldest commits, by the limits $2 to $4 of `Tuning`, and counts them. */
export const PRUNE = `
  WITH head AS (
    SELECT id, log_bytes - greatest($4, pg_table_size('tessera_entries')) AS kept_from
    FROM tessera_stores
    WHERE name = $1 AND pg_try_advisory_xact_lock(${LOCK_CLASS}, id) AND ${WITHOUT_SYNC}
  ), pruned AS (
    DELETE FROM tessera_commits WHERE store = (SELECT id FROM head) AND version <= (
      SELECT max(version) FROM head, LATERAL (
        SELECT version, made_at, log_bytes FROM tessera_commits
        WHERE store = head.id ORDER BY version LIMIT ${PRUNE_ROWS}
      ) oldest
      WHERE made_at < now() - $2 * interval '1 ms'
        AND (made_at < now() - $3 * interval '1 ms' OR log_bytes <= kept_from)
    )
    RETURNING 1
  )
  SELECT count(*) FROM pruned`;
