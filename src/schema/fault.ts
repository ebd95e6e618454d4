import type { Located } from "../config/parsed_file.ts";
import { deprecationNote, type ImpactCode } from "../impact/finding.ts";

/** Something in a module that one version of a provider does not accept, or warns of. */
export interface Fault {
  readonly code: ImpactCode;
  /** The type, the attribute, or the argument's dotted path. */
  readonly subject: string;
  readonly at: Located;
  /** With the provider's version as its subject: `has no argument "vpc" in aws_eip`. */
  readonly message: string;
  readonly detail?: string;
  /** Worked out only for a fault that is reported. */
  readonly successor?: () => string | undefined;
}

/** The schema's advice, to follow a message. */
export function advice(deprecation: string): string {
  return deprecationNote(deprecation.replace(/\.\s*$/, ""));
}
