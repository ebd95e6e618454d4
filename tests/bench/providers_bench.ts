// deno task bench:providers
// Times `impact -providers` with a warm cache beside `list`, and beside `terraform validate` in a
// sample of the 300 roots. It needs the real AWS provider, in HCLSEMVER_TEST_AWS_MIRROR.
import assert from "node:assert/strict";
import { AWS, AWS_CLI_CONFIG, AWS_VERSION, hasRealAws, needsAws } from "../providers/real_aws.ts";
import { BUNDLE } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { Tree } from "../support/tree.ts";
import { type Job, medians, printRatio, runJob } from "./measure.ts";

const ROOTS = 300;
const MODULES = 5;
const SAMPLE = 3;
const ADDRESS = "https://git.example.com/acme/modules.git";
const OLD = "4.67.0";

function resources(count: number, bufferSize = "buffering_size"): string {
  const queues = Array.from({ length: count }, (_, at) => `
resource "aws_sqs_queue" "q${at}" {
  name          = "\${var.name}-${at}"
  delay_seconds = ${at}
  tags          = { Name = var.name }
}
resource "aws_iam_role" "r${at}" {
  name               = aws_sqs_queue.q${at}.name
  assume_role_policy = jsonencode({ Statement = [] })
}
output "q${at}" {
  value = aws_sqs_queue.q${at}.arn
}`);
  return `variable "name" {
  default = "app"
}
resource "aws_kinesis_firehose_delivery_stream" "logs" {
  name        = var.name
  destination = "extended_s3"
  extended_s3_configuration {
    role_arn   = aws_iam_role.r0.arn
    bucket_arn = "arn:aws:s3:::logs"
    ${bufferSize} = 5
  }
}${queues.join("")}\n`;
}

/** Every tenth root sets an argument that the new version has renamed. */
function rootsAt(version: string): Record<string, string> {
  return Object.fromEntries(
    Array.from({ length: ROOTS }, (_, at) => [
      [`r${at}/versions.tf`, needsAws(version)],
      [`r${at}/main.tf`, resources(4, at % 10 === 9 ? "buffer_size" : undefined)],
      [
        `r${at}/modules.tf`,
        `module "m" {\n  source = "git::${ADDRESS}//m${at % MODULES}?ref=v1.0.0"\n}\n`,
      ],
    ]).flat(),
  );
}

assert.ok(hasRealAws(), "name a mirror with the AWS provider in HCLSEMVER_TEST_AWS_MIRROR");
using repository = await GitRepository.create();
await repository.release(
  "v1.0.0",
  Object.fromEntries(
    Array.from(
      { length: MODULES },
      (_, at) => [`m${at}/main.tf`, needsAws(">= 4.0") + resources(10)],
    ),
  ),
);
using before = new Tree(rootsAt(OLD));
using after = new Tree(rootsAt(AWS_VERSION));
using home = new Tree({ "cli.tfrc": AWS_CLI_CONFIG });
const env = {
  ...repository.standInFor(ADDRESS),
  TF_CLI_CONFIG_FILE: home.path("cli.tfrc"),
  HCLSEMVER_CACHE_DIR: home.path("cache"),
  CHECKPOINT_DISABLE: "1",
};
const terraform = (at: number, ...args: string[]) =>
  runJob({ program: "terraform", args, cwd: after.path(`r${at}`), env });

let validateMs = 0;
for (let at = 0; at < SAMPLE; at++) {
  await terraform(at, "init");
  validateMs += (await terraform(at, "validate")).ms * ROOTS / SAMPLE;
}
// The old version is the real schema with the old name added, so that it is as large as a real one.
const schema = JSON.parse((await terraform(0, "providers", "schema", "-json")).out);
const { attributes } =
  schema.provider_schemas[AWS].resource_schemas.aws_kinesis_firehose_delivery_stream
    .block.block_types.extended_s3_configuration.block;
attributes.buffer_size = attributes.buffering_size;
home.write({ [`schemas/hashicorp/aws/${OLD}.json`]: JSON.stringify(schema) });

const job = (...args: string[]): Job => ({
  program: Deno.execPath(),
  args: ["run", "--no-config", "-A", BUNDLE, ...args, "-dir", before.root],
  env,
  exitCodes: [0, 1],
});
const to = ["impact", "-source", "hashicorp/aws", "-to", AWS_VERSION];
const impact = job(...to, "-providers", "-schemas", home.path("schemas"), "-format", "json");
const cold = await runJob(impact);
const verdicts = JSON.parse(cold.out).providerUpgrades.map(({ verdict }: { verdict: string }) =>
  verdict
);
assert.equal(verdicts.filter((one: string) => one === "breaks").length, ROOTS / 10);
assert.equal(verdicts.filter((one: string) => one === "compatible").length, ROOTS - ROOTS / 10);

const times = await medians({ list: job("list"), constraints: job(...to), impact }, 9);
printRatio("impact, constraints alone", times.constraints, times.list, "list");
printRatio("impact -providers, warm", times.impact, times.list, "list");
printRatio("impact -providers, cold", cold.ms, times.list, "list");
printRatio("terraform validate in each root", validateMs, times.impact, "warm");
