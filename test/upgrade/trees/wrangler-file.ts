import { join } from "node:path";
import { unstable_readConfig } from "wrangler";
import type { Tree } from "./tree.ts";

interface Migration {
  tag: string;
  new_sqlite_classes?: string[];
  renamed_classes?: { from: string; to: string }[];
  deleted_classes?: string[];
}

export interface WranglerFile {
  name: string;
  compatibility_date: string;
  compatibility_flags: string[];
  vars: Record<string, unknown>;
  r2_buckets: { binding: string; bucket_name: string }[];
  durable_objects: { bindings: { name: string; class_name: string }[] };
  migrations: Migration[];
  triggers: { crons?: string[] };
}

export function wranglerFileOf({ root }: Tree): WranglerFile {
  return unstable_readConfig({ config: join(root, "wrangler.toml") }) as WranglerFile;
}

/** The name of each class's storage. As on Cloudflare, it follows a rename, and a class that is made again is empty. */
export function storageOfClasses({ name, migrations }: WranglerFile): Map<string, string> {
  const storage = new Map<string, string>();
  for (const { tag, new_sqlite_classes = [], renamed_classes = [], deleted_classes = [] } of migrations) {
    for (const deleted of deleted_classes) storage.delete(deleted);
    for (const { from, to } of renamed_classes) {
      storage.set(to, storage.get(from) as string);
      storage.delete(from);
    }
    for (const created of new_sqlite_classes) storage.set(created, `${name}-${tag}-${created}`);
  }
  return storage;
}
