import { mkdirSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import Libsql from "libsql";
import { SerialQueue } from "../../util/serial-queue.js";
import { type Database, type Mode, type Session, storageError, type Value } from "./database.js";

/**
 * How long to wait for another process's lock, such as a backup's. It is short because it blocks the event
 * loop.
 */
const BUSY_TIMEOUT_MS = 2_000;

const IN_MEMORY = ":memory:";

export class SqliteDatabase implements Database {
  readonly name: string;
  readonly #connection: Libsql.Database;
  readonly #statements = new Map<string, Libsql.Statement>();
  readonly #queue = new SerialQueue();
  readonly #inode: number | undefined;
  #synchronous = "";

  readonly #session: Session = {
    query: async (sql, ...values) => this.#guard(() => this.#query(sql, values)) as never,
    now: async () => Date.now(),
    hasTable: async (name) =>
      (await this.#session.query("SELECT 1 FROM sqlite_master WHERE name = ?", name)).length > 0,
  };

  constructor(file: string) {
    // An absolute path, because libsql would take some names for the URL of a server.
    this.name = file === IN_MEMORY ? file : resolve(file);
    if (file !== IN_MEMORY) mkdirSync(dirname(this.name), { recursive: true });
    this.#connection = new Libsql(this.name);
    this.#exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
    this.#inode = this.#inodeNow();
  }

  #inodeNow(): number | undefined {
    return this.name === IN_MEMORY ? undefined : statSync(this.name, { throwIfNoEntry: false })?.ino;
  }

  #guard<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw storageError(error as Error, (error as { code?: string }).code === "SQLITE_FULL");
    }
  }

  #exec(sql: string): void {
    this.#guard(() => this.#connection.exec(sql));
  }

  #query(sql: string, values: Value[]): unknown[] {
    const statement =
      this.#statements.get(sql) ??
      this.#connection.prepare(sql.replaceAll("IN (?)", "IN (SELECT value FROM json_each(?))"));
    // A statement that failed is not kept, as it may not have been reset.
    this.#statements.delete(sql);
    const bound = values.map((value) => (Array.isArray(value) ? JSON.stringify(value) : value));
    const hasRows = /^SELECT|RETURNING/.test(sql);
    const rows = hasRows ? statement.all(bound) : [];
    if (!hasRows) statement.run(bound);
    this.#statements.set(sql, statement);
    return rows;
  }

  #begin(mode: Mode): void {
    // SQLite would go on writing to a deleted file, and acknowledge what no restart can find.
    if (this.#inodeNow() !== this.#inode) {
      throw storageError(new Error("its file was removed or replaced, which takes a restart"), false);
    }
    const synchronous = { read: this.#synchronous, write: "FULL", touch: "NORMAL" }[mode];
    if (synchronous !== this.#synchronous) this.#exec(`PRAGMA synchronous = ${synchronous}`);
    this.#synchronous = synchronous;
    this.#exec(mode === "read" ? "BEGIN" : "BEGIN IMMEDIATE");
  }

  transact<T>(mode: Mode, work: (session: Session) => Promise<T>): Promise<T> {
    return this.#queue.run(async () => {
      this.#begin(mode);
      try {
        const result = await work(this.#session);
        this.#exec("COMMIT");
        return result;
      } finally {
        // A full disk rolls the transaction back by itself.
        if (this.#connection.inTransaction) this.#exec("ROLLBACK");
      }
    });
  }

  async tune(): Promise<void> {
    this.#exec("PRAGMA journal_mode = WAL");
  }

  close(): Promise<void> {
    return this.#queue.run(async () => {
      try {
        // Leaves everything in the one file, which is what people copy.
        if (this.#synchronous !== "") this.#connection.exec("PRAGMA wal_checkpoint(TRUNCATE)");
      } catch {
        // The log stays beside the file, and the next start reads it.
      }
      this.#statements.clear();
      this.#connection.close();
    });
  }
}
