type Value = string | number | Uint8Array | null;

/** A Durable Object's SQLite database, brought up to date when it is opened. */
export class Database {
  readonly #storage: DurableObjectStorage;
  readonly #sql: SqlStorage;
  readonly #mirrors: (() => void)[] = [];

  /** Each migration runs once, in order. Append to the list; never edit a released entry. */
  constructor(storage: DurableObjectStorage, migrations: readonly string[]) {
    this.#storage = storage;
    this.#sql = storage.sql;
    this.run("CREATE TABLE IF NOT EXISTS meta (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID");
    const version = this.get<number>("schemaVersion") ?? 0;
    if (version >= migrations.length) return;
    this.transaction(() => {
      for (const migration of migrations.slice(version)) this.run(migration);
      this.set("schemaVersion", migrations.length);
    });
  }

  get size(): number {
    return this.#sql.databaseSize;
  }

  run(query: string, ...values: Value[]): void {
    this.#sql.exec(query, ...values);
  }

  /** Rows are read as they are iterated. Finish or leave the loop before the next `await`. */
  each<Row>(query: string, ...values: Value[]): Iterable<Row> {
    return this.#sql.exec(query, ...values) as Iterable<Row>;
  }

  all<Row>(query: string, ...values: Value[]): Row[] {
    return this.#sql.exec(query, ...values).toArray() as Row[];
  }

  first<Row>(query: string, ...values: Value[]): Row | undefined {
    return this.all<Row>(query, ...values)[0];
  }

  transaction<T>(work: () => T): T {
    try {
      return this.#storage.transactionSync(work);
    } catch (error) {
      for (const load of this.#mirrors) load();
      throw error;
    }
  }

  /** Calls `load`, which copies something from the tables to memory, now and after each transaction that fails. */
  mirror(load: () => void): void {
    this.#mirrors.push(load);
    load();
  }

  /** Reads a single named value. */
  get<T>(name: string): T | undefined {
    const row = this.first<{ value: string }>("SELECT value FROM meta WHERE name = ?", name);
    return row && (JSON.parse(row.value) as T);
  }

  set(name: string, value: unknown): void {
    this.run(
      "INSERT INTO meta VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value",
      name,
      JSON.stringify(value),
    );
  }
}
