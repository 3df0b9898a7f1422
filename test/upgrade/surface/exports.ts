import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { API, SymbolFlags } from "typescript/sync";
import type { Tree } from "../trees/tree.ts";

interface Manifest {
  name: string;
  exports: Record<string, string | { default: string }>;
  bin: Record<string, string>;
}

/** What a project can name: the package, its entries and programs, each value and type, and each type's fields. */
export function exportsOf({ root }: Tree): string[] {
  const { name, exports, bin } = JSON.parse(readFileSync(join(root, "package.json"), "utf8")) as Manifest;
  const entries = Object.entries(exports).flatMap(([entry, target]) => [
    `entry ${entry}`,
    ...(typeof target === "string" ? [] : namesAt(root, target.default).map((named) => `${entry} ${named}`)),
  ]);
  return [`package ${name}`, ...Object.keys(bin).map((program) => `program ${program}`), ...entries];
}

const namesAt = (root: string, file: string): string[] => [...valuesIn(root, file), ...declarationsIn(root, file)];

/** The compiler also lists a value that is exported only as a type, so the bundler is asked what is there at run time. */
function valuesIn(root: string, file: string): string[] {
  const { metafile } = buildSync({
    absWorkingDir: root,
    entryPoints: [file],
    bundle: true,
    packages: "external",
    format: "esm",
    write: false,
    metafile: true,
  });
  return Object.values(metafile.outputs).flatMap((output) => output.exports.map((name) => `value ${name}`));
}

function declarationsIn(root: string, file: string): string[] {
  const compiler = new API({ cwd: root });
  try {
    const options = { allowImportingTsExtensions: true, noEmit: true, types: [] };
    const program = compiler.createProgram([join(root, file)], options);
    const { checker } = program.getProject();
    const source = program.getSourceFile(join(root, file));
    const module = source && checker.getSymbolAtLocation(source);
    if (!module) throw new Error(`${file} is not a module.`);

    return checker.getExportsOfModule(module).flatMap((exported) => {
      const { name } = exported;
      const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      // A class's methods are between the Worker and its objects, and no part of the contract.
      if (symbol.flags & SymbolFlags.Value) return `name ${name}`;
      const type = checker.getDeclaredTypeOfSymbol(symbol);
      const fields = type.isObjectType() ? checker.getPropertiesOfType(type) : [];
      return [`type ${name}`, ...fields.map((field) => `type ${name}.${field.name}`)];
    });
  } finally {
    compiler.close();
  }
}
