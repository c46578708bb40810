// The tests of the command line that start many processes, or take seconds.

import "./long/conventions.ts";
import "./long/forensics.ts";
import "./long/import_limits.ts";
import "./long/kv.ts";
import "./long/reading.ts";
import "./long/sharing.ts";
import "./long/slips.ts";
import "./long/upkeep.ts";
import "./long/views.ts";
