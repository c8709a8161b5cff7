import pg from "pg";
import { SerialQueue } from "../../util/serial-queue.js";
import { type Database, type Mode, type Session, storageError, type Value } from "./database.js";

/** Only one connection writes at a time, so the others serve look-ups and renewals. */
const POOL_SIZE = 10;
const CONNECT_TIMEOUT_MS = 5_000;
/** No statement takes this long, so a server that is silent for longer counts as lost. */
const QUERY_TIMEOUT_MS = 20_000;
/** A replica that freezes inside a write loses the lock before the others give up waiting for it. */
const IDLE_TRANSACTION_MS = 10_000;
/** The advisory lock of writers. The bytes spell "keyshift". */
const WRITE_LOCK = 0x6b65797368696674n;
const DISK_FULL = "53100";

// Settings are local to each transaction, so that a pooler such as PgBouncer can sit in between.
const BEGIN: Record<Mode, string> = {
  read: "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
  write: `BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_MS};
    SELECT pg_advisory_xact_lock(${WRITE_LOCK})`,
  touch: `BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_MS};
    SET LOCAL synchronous_commit = off`,
};

function fail(error: Error): never {
  throw storageError(error, (error as pg.DatabaseError).code === DISK_FULL);
}

function sessionOn(client: pg.PoolClient): Session {
  const query = async <Row>(sql: string, ...values: Value[]): Promise<Row[]> => {
    let count = 0;
    const text = sql.replaceAll("IN (?)", "= ANY (?)").replaceAll("?", () => `$${++count}`);
    return (await client.query(text, values).catch(fail)).rows;
  };
  const single = async <T>(sql: string, ...values: Value[]): Promise<T> =>
    (await query<{ value: T }>(`SELECT ${sql} AS value`, ...values))[0]?.value as T;
  return {
    query,
    now: () => single("(extract(epoch FROM clock_timestamp()) * 1000)::bigint"),
    // Read from the catalogue itself, as a cached look-up can miss what another replica just created.
    hasTable: (name) =>
      single("EXISTS (SELECT 1 FROM pg_tables WHERE tablename = ? AND schemaname = current_schema())", name),
  };
}

export class PostgresDatabase implements Database {
  readonly name: string;
  readonly #pool: pg.Pool;
  readonly #writers = new SerialQueue();
  #outage: { error: unknown; at: number } | undefined;

  constructor(url: string) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    this.name = `postgres://${parsed?.host ?? ""}${parsed?.pathname ?? ""}`;
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    this.#pool = new pg.Pool({
      connectionString: url,
      application_name: "keyshift",
      max: POOL_SIZE,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: QUERY_TIMEOUT_MS,
      keepAlive: true,
      types,
    });
    // A broken connection fails its next query. Without listeners it would end the process.
    this.#pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  }

  async #run<T>(mode: Mode, work: (session: Session) => Promise<T>): Promise<T> {
    const client = await this.#pool.connect().catch((error: Error) => {
      this.#outage = { error: storageError(error, false), at: performance.now() };
      throw this.#outage.error;
    });
    try {
      await client.query(BEGIN[mode]).catch(fail);
      const result = await work(sessionOn(client));
      await client.query("COMMIT").catch(fail);
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, and cannot hang on a server that has gone.
      client.release(true);
      throw error;
    }
  }

  transact<T>(mode: Mode, work: (session: Session) => Promise<T>): Promise<T> {
    if (mode !== "write") return this.#run(mode, work);
    const queuedAt = performance.now();
    return this.#writers.run(() => {
      // Writers that queued behind a failed connection share its error, rather than time out one by one.
      if (this.#outage !== undefined && this.#outage.at > queuedAt) throw this.#outage.error;
      return this.#run(mode, work);
    });
  }

  async tune(): Promise<void> {}

  close(): Promise<void> {
    return this.#writers.run(() => this.#pool.end());
  }
}
