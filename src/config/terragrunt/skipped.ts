import { Failure } from "../../base/diagnostic.ts";
import type { Spot } from "../declarations.ts";

/** Why only Terragrunt can tell what a unit requires. The unit is passed over, with a warning. */
export class Skipped extends Failure {
  constructor(spot: Spot, reason: string) {
    super("unit-skipped", reason, {
      ...spot,
      fix: 'lock it with "terragrunt run -- providers lock"',
    });
  }
}
