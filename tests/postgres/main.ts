// `deno task test:postgres`. It starts servers of its own. Add `--filter WORD` for a part.

import "./store.ts";
import "./transactions.ts";
import "./expiry.ts";
import "./copies.ts";
import "./connections.ts";
import "./lost_replies.ts";
import "./slow_work.ts";
import "./processes.ts";
import "./failover.ts";
import "./users.ts";
