import { Buffer } from "node:buffer";
import { connect, createServer } from "node:net";
import { freePort, HOST } from "./servers.ts";

/** What gives a commit away: its text, or the name under which that was prepared. */
const commitMarks = new Set(["INSERT INTO tessera_commits"]);

function isCommit(bytes) {
  if (!commitMarks.values().some((mark) => bytes.includes(mark))) return false;
  const name = /tessera_[0-9a-f]{32}(?=\0\s*WITH head)/.exec(bytes.toString("latin1"))?.[0];
  if (name !== undefined) commitMarks.add(name);
  return true;
}

/** Stands between replicas and one of our servers, and makes the network fail on cue. */
export class Proxy {
  port = freePort();
  /** While true, new connections are closed at once. */
  isDown = false;
  /** How many bytes the server has sent. */
  receivedBytes = 0;
  /** Once the server has sent this many, nothing more gets through. */
  limitBytes = Infinity;
  /** Changes what a replica sends. */
  rewrite = (bytes) => bytes;
  #onCommit;
  #sockets = new Set();
  #listener;

  constructor(serverPort) {
    this.#listener = createServer((client) => {
      if (this.isDown) return client.destroy();
      this.#relay(client, connect({ host: HOST, port: serverPort }));
    }).listen(this.port, HOST);
  }

  /**
   * Takes over the connection that sends the next commit. `act` gets its bytes and both sockets,
   * and nothing more is relayed. Resolves with what `act` gives.
   */
  atNextCommit(act) {
    return new Promise((resolve) => this.#onCommit = (parts) => resolve(act(parts)));
  }

  /** Lets the next commit through, and cuts the connection when the reply comes. */
  loseNextReply({ staysDown = false } = {}) {
    return this.atNextCommit(async ({ bytes, client, server }) => {
      await sendAndAwaitReply(server, bytes);
      this.isDown = staysDown;
      client.destroy();
      server.destroy();
    });
  }

  goDown() {
    this.isDown = true;
    for (const socket of this.#sockets) socket.destroy();
  }

  [Symbol.dispose]() {
    this.goDown();
    this.#listener.close();
  }

  #relay(client, server) {
    let isTakenOver = false;
    for (const [socket, other] of [[client, server], [server, client]]) {
      this.#sockets.add(socket);
      socket.setNoDelay(true).on("error", () => {}).on("close", () => {
        this.#sockets.delete(socket);
        if (!isTakenOver) other.destroy();
      });
    }
    client.on("data", (bytes) => {
      if (isTakenOver) return;
      const onCommit = this.#onCommit;
      if (!isCommit(bytes) || onCommit === undefined) {
        return server.write(this.rewrite(bytes));
      }
      [isTakenOver, this.#onCommit] = [true, undefined];
      onCommit({ bytes, client, server });
    });
    server.on("data", (bytes) => {
      if (isTakenOver || this.receivedBytes >= this.limitBytes) return;
      this.receivedBytes += bytes.length;
      client.write(bytes);
    });
  }
}

const READY = Buffer.from("Z\0\0\0\x05I", "latin1");

/** Resolves when the server has ended the transaction that `bytes` ask for. */
export function sendAndAwaitReply(server, bytes) {
  server.write(bytes);
  return new Promise((resolve) => server.on("data", (reply) => reply.includes(READY) && resolve()));
}
