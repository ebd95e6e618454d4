import { dirname, join } from "node:path";

export type Files = Record<string, string | Uint8Array>;

/** A temporary folder of files: `using tree = new Tree({ "dev/main.tf": "..." })`. */
export class Tree {
  readonly root: string = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "hclsemver-test-" }));

  constructor(files: Files = {}) {
    this.write(files);
  }

  path(name: string): string {
    return join(this.root, name);
  }

  write(files: Files): void {
    for (const [name, content] of Object.entries(files)) {
      Deno.mkdirSync(dirname(this.path(name)), { recursive: true });
      if (typeof content === "string") Deno.writeTextFileSync(this.path(name), content);
      else Deno.writeFileSync(this.path(name), content);
    }
  }

  read(name: string): string {
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(Deno.readFileSync(this.path(name)));
  }

  /** Every regular file below `folder`, by its path from the root. */
  snapshot(folder = ""): Record<string, string> {
    const files: Record<string, string> = {};
    for (const entry of Deno.readDirSync(this.path(folder))) {
      const name = folder === "" ? entry.name : `${folder}/${entry.name}`;
      if (entry.isDirectory) Object.assign(files, this.snapshot(name));
      else if (entry.isFile) files[name] = this.read(name);
    }
    return files;
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.root, { recursive: true });
  }
}
