import { attempt, Failure } from "../base/diagnostic.ts";
import type { SourceFile } from "../base/source_file.ts";
import { CR, LF } from "./bytes.ts";
import { JsonBody, readJsonValue } from "./json_body.ts";
import { type Dialect, NativeBody } from "./native_body.ts";
import type { Body } from "./syntax.ts";

/**
 * Reads a file's top level, as JSON if its name ends in `.json`. The whole file is checked for
 * balance; deeper levels are read on demand. Either step throws a `Failure` with line and column.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { SourceFile } from "../base/source_file.ts";
 *
 * const file = new SourceFile("main.tf", new TextEncoder().encode('module "vpc" { count = 2 }'));
 * const [block] = parse(file).blocks("module", 1);
 * assert.deepEqual(block?.labels, ["vpc"]);
 * assert.equal(block?.body.attribute("count")?.value.kind, "number");
 * ```
 */
export function parse(file: SourceFile, dialect: Dialect = "hcl2", faults?: Failure[]): Body {
  file.requireUtf8();
  if (isJson(file)) return new JsonBody(file, readJsonValue(file));
  if (!file.bytes.includes(LF) && file.bytes.includes(CR)) {
    throw file.failureAt(
      file.bytes.indexOf(CR),
      "lines end with CR alone, where Terraform needs LF or CRLF",
    );
  }
  return new NativeBody(file, { start: file.start, end: file.bytes.length }, dialect, faults);
}

export interface Parsed {
  readonly body?: Body;
  /** The first fault. If there is a body too, it lacks the blocks that are at fault. */
  readonly fault?: Failure;
}

/** As `parse`, but a fault is returned with whatever could be read around it. */
export function parsePartly(file: SourceFile): Parsed {
  const faults: Failure[] = [];
  const body = attempt(() => parse(file, "hcl2", faults));
  return body instanceof Failure ? { fault: body } : { body, fault: faults[0] };
}

export function isJson(file: SourceFile): boolean {
  return file.name.endsWith(".json");
}
