// Hashes, times and numbers.
import { builtin } from "../../base/builtin.ts";
import type { HclFunction, Site } from "../../hcl/site.ts";
import { joinPieces, numberValue, type Value } from "../../hcl/value.ts";
import { withArity } from "./string_functions.ts";

const TIMESTAMP = /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,3})?(Z|[-+]\d\d:\d\d)$/;

export const SCALAR_FUNCTIONS: Readonly<Record<string, HclFunction>> = {
  md5: hash("md5"),
  sha1: hash("sha1"),
  sha256: hash("sha256"),
  abs: withArity(1, ([number], site) => numberValue(Math.abs(site.requireNumber(number)))),
  timecmp: withArity(
    2,
    ([a, b], site) => numberValue(Math.sign(timeOf(a, site) - timeOf(b, site))),
  ),
};

function hash(algorithm: string): HclFunction {
  return withArity(1, (args, site) => {
    const text = site.requireString(args[0]);
    // Terraform composes accents first. Bytes that are not UTF-8 have been lost in decoding.
    if (text.includes("\ufffd")) return site.unknown("is given text that is not UTF-8");
    site.spend(text.length >> 6);
    const digest = builtin("node:crypto").createHash(algorithm).update(text.normalize()).digest(
      "hex",
    );
    return joinPieces([{ text: digest, computedFrom: args }]);
  });
}

function timeOf(value: Value | undefined, site: Site): number {
  const text = site.requireString(value);
  const day = TIMESTAMP.exec(text)?.[1];
  // The runtime would take 30 February for a day in March.
  const isReal = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  const time = isReal ? Date.parse(text) : NaN;
  if (Number.isNaN(time)) throw site.unknown("needs a time such as 2026-01-31T12:00:00Z");
  return time;
}
