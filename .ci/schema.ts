// Writes the table of codes into docs/policy.schema.json.
import { CODES } from "../src/base/codes.ts";

const PATH = "docs/policy.schema.json";

const schema = JSON.parse(Deno.readTextFileSync(PATH));
const { check } = schema.properties;
check.properties = Object.fromEntries(
  Object.entries(CODES).map(([code, { description }]) => [
    code,
    { description, $ref: "#/definitions/level" },
  ]),
);
Deno.writeTextFileSync(PATH, `${JSON.stringify(schema, null, 2)}\n`);
