/** One version of the project, on disk and built. */
export interface Tree {
  root: string;
  /** The folder with its bundled Worker. */
  bundle: string;
}

export interface Release extends Tree {
  version: string;
}

declare module "vitest" {
  interface ProvidedContext {
    today: Tree;
    releases: Release[];
  }
}
