import type { ContractRef } from "../../gate/model.js";
import { type Session, Table } from "./database.js";

/** JSON texts by their digests. */
export type Texts = Map<string, string>;

/** Contracts and documents. They never change, are never deleted, and are shared by all environments. */
export class TextTable extends Table {
  async put(digest: string, body: string): Promise<void> {
    const { query } = this.session;
    // Asking first spares sending megabytes that the database already has.
    if ((await query("SELECT 1 FROM keyshift_texts WHERE digest = ?", digest)).length > 0) return;
    await query("INSERT INTO keyshift_texts VALUES (?, ?)", digest, body);
  }

  /** Makes a stored contract fetchable by its label, as a contract of `service` or a view of it. */
  async publish(service: string, { label, digest }: ContractRef): Promise<void> {
    const { query } = this.session;
    await query("INSERT INTO keyshift_contracts VALUES (?, ?) ON CONFLICT DO NOTHING", label, digest);
    await query(
      "INSERT INTO keyshift_labels VALUES (?, ?, ?) ON CONFLICT DO NOTHING",
      this.env,
      service,
      label,
    );
  }

  async labelsOf(service: string): Promise<string[]> {
    const sql = "SELECT label FROM keyshift_labels WHERE env = ? AND service = ?";
    return (await this.session.query<{ label: string }>(sql, this.env, service))
      .map(({ label }) => label)
      .sort();
  }
}

export function readTexts(session: Session, digests: string[]): Promise<{ digest: string; body: string }[]> {
  return session.query("SELECT digest, body FROM keyshift_texts WHERE digest IN (?)", digests);
}

export async function digestOfLabel(session: Session, label: string): Promise<string | undefined> {
  const sql = "SELECT digest FROM keyshift_contracts WHERE label = ?";
  return (await session.query<{ digest: string }>(sql, label))[0]?.digest;
}
