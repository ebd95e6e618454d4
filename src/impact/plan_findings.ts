// The findings for what an upgrade destroys, and for what Terraform would reject in the module.
import { type FileLine, formatPlace } from "../base/diagnostic.ts";
import type { CallArguments, CallSite } from "./call_site.ts";
import type { Comparison } from "./compare_expansions.ts";
import { deprecationNote, type ImpactFinding, impactFinding } from "./finding.ts";
import type { DestroyedBlock } from "./destroyed_blocks.ts";

const MAX_NAMED = 3;
const MAX_MOVES = 20;

export function destroyFindings(
  block: DestroyedBlock,
  site: CallSite,
  place: FileLine,
): ImpactFinding[] {
  const { subject, kind, addresses, reason, switches, renamedTo, isPrevented } = block;
  const messages = {
    "gone": `no longer has ${subject}, so Terraform would destroy it`,
    "switched off": `no longer creates ${subject}, so Terraform would destroy it`,
    "rekeyed": `changes the instance keys of ${subject}, so Terraform would destroy and create it`,
    "fewer": `has fewer instances of ${subject}, so Terraform would destroy the others`,
    "possible": `may no longer have ${subject}, so Terraform may destroy it`,
  };
  const named = `${switches.length === 1 ? "the new variable" : "one of the new variables"} ${
    listed(switches.map((name) => `"${name}"`))
  }`;
  const cause = switches.length === 0
    ? ""
    : `; ${named} ${kind === "switched off" ? "switches" : "may switch"} it off`;
  const detail = kind === "possible"
    ? `${listed(addresses)} ${reason}`
    : kind === "rekeyed" || kind === "fewer"
    ? `it destroys ${listed(addresses)}`
    : undefined;
  return [
    impactFinding("resource-removed", subject, place, messages[kind] + cause, {
      detail,
      renamedTo,
      moved: movedBlocks(block, site),
    }),
    ...isPrevented
      ? [
        impactFinding(
          "invalid-configuration",
          subject,
          place,
          `destroys ${subject}, which has prevent_destroy`,
        ),
      ]
      : [],
  ];
}

/** The `moved` blocks that would keep the instances, as the calling module would write them. */
function movedBlocks({ moves }: DestroyedBlock, { address }: CallSite): string | undefined {
  const call = address.at(-1)?.name;
  const written = (relative: string) =>
    (call ? call + (relative.startsWith("[") ? "" : ".") + relative : relative)
      .replace(/([$%])\{/g, "$1$&");
  return moves.slice(0, MAX_MOVES)
    .map(({ from, to }) => `moved {\n  from = ${written(from)}\n  to   = ${written(to)}\n}`)
    .join("\n") || undefined;
}

export function rejectionFindings(
  { rejections }: Comparison,
  { given }: CallArguments,
  place: FileLine,
): ImpactFinding[] {
  return rejections.map(({ module, owner, kind, message, place: inModule }) => {
    const variable = kind === "validation" && module === ""
      ? owner!.slice("var.".length)
      : undefined;
    const what = [module, owner].filter(Boolean).join(".");
    const text = variable
      ? `has a validation that refuses the value of "${variable}"${deprecationNote(message)}`
      : owner
      ? `fails a ${kind} of ${what}${deprecationNote(message)}`
      : `fails${what && ` in ${what}`}: ${message} (${formatPlace(inModule)})`;
    const at = variable ? given.get(variable)?.place : undefined;
    return impactFinding(
      "invalid-configuration",
      variable ?? (what || "module"),
      at ?? place,
      text,
    );
  });
}

function listed(names: readonly string[]): string {
  const left = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).join(", ") +
    (left > 0 ? ` and ${left.toLocaleString("en")} more` : "");
}
