// The real AWS provider makes its own schema, and `terraform validate` says which lines are wrong.
import assert from "node:assert/strict";
import { hclsemverJson } from "../support/cli.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";
import {
  AWS,
  AWS_CLI_CONFIG,
  AWS_IN_PLACE,
  AWS_MIRROR,
  AWS_VERSION,
  hasRealAws,
  needsAws,
} from "./real_aws.ts";
import { block, COMPUTED, findingsOf, nested, STRING } from "./support.ts";

// Terraform stops at a resource's first kind of fault, so each resource has one.
const FAULTS = `
resource "aws_db_security_group" "a" {}
data "aws_subnet_ids" "a" {}
resource "aws_elasticache_replication_group" "a" {
  replication_group_id  = "a"
  description           = "a"
  number_cache_clusters = 2
}
resource "aws_elasticache_replication_group" "b" {
  replication_group_id = "b"
}
resource "aws_eip" "computed" {
  public_ip = "192.0.2.1"
}
resource "aws_eip" "block" {
  tags {}
}
resource "aws_instance" "argument" {
  ebs_block_device = []
}
resource "aws_sqs_queue" "type" {
  delay_seconds = "soon"
}
resource "aws_instance" "dynamic" {
  dynamic "root_block_device" {
    for_each = [1]
    content {
      size = 1
    }
  }
}
resource "aws_sqs_queue" "ignored" {
  lifecycle {
    ignore_changes = [gone]
  }
}
resource "aws_sqs_queue" "fine" {
  count         = 1
  delay_seconds = "5"
}
resource "aws_security_group" "fine" {
  ingress {
    from_port = 1
    to_port   = 1
    protocol  = "tcp"
  }
}
output "read" {
  value = try(aws_sqs_queue.fine[0].gone, "")
}
output "set" {
  value = aws_security_group.fine.ingress[0]
}
`;

/** An earlier version, made up so that it takes all of the above. */
const EARLIER = {
  resource_schemas: {
    aws_db_security_group: block({}),
    aws_elasticache_replication_group: block({
      replication_group_id: STRING,
      description: STRING,
      number_cache_clusters: STRING,
    }),
    aws_eip: block({ public_ip: STRING }, { tags: nested({}) }),
    aws_instance: block({ ebs_block_device: { type: ["list", "string"], optional: true } }, {
      root_block_device: nested({ size: STRING }),
    }),
    aws_sqs_queue: block({ delay_seconds: STRING, gone: COMPUTED }),
    aws_security_group: block({}, {
      ingress: nested({ from_port: STRING, to_port: STRING, protocol: STRING }),
    }),
  },
  data_source_schemas: { aws_subnet_ids: block({}) },
};

Deno.test({
  name: "with the real AWS provider, the lines are those that terraform validate names",
  ignore: !hasRealAws(),
  async fn() {
    using home = new Tree({
      "cli.tfrc": AWS_CLI_CONFIG,
      "schemas/hashicorp/aws/4.0.0.json": JSON.stringify({ provider_schemas: { [AWS]: EARLIER } }),
    });
    using tree = new Tree({ "a/main.tf": FAULTS, "a/versions.tf": needsAws("4.0.0") });
    const report = await hclsemverJson(
      tree,
      [
        "impact",
        "-source",
        "hashicorp/aws",
        "-to",
        AWS_VERSION,
        "-providers",
        "-schemas",
        home.path("schemas"),
        "-fs-mirror",
        AWS_MIRROR!,
      ],
      { HCLSEMVER_CACHE_DIR: home.path("cache"), TF_CLI_CONFIG_FILE: home.path("cli.tfrc") },
    );
    assert.deepEqual(report.providerUpgrades[0].unread, []);
    const ours = findingsOf(report, "a").filter(({ severity }) => severity === "error");

    tree.write({ "a/versions.tf": needsAws(AWS_VERSION) });
    const { stdout } = await runTerraform(tree.path("a"), ["validate", "-json"], {
      cliConfig: AWS_IN_PLACE,
    });
    const { diagnostics } = JSON.parse(stdout);
    const theirs: number[] = diagnostics.filter(({ severity }: { severity: string }) =>
      severity === "error"
    )
      .map(({ range }: { range: { start: { line: number } } }) => range.start.line);
    const ascending = (lines: number[]) => [...new Set(lines)].sort((a, b) => a - b);
    assert.equal(ascending(theirs).length, 12);
    assert.deepEqual(ascending(ours.map(({ line }) => line)), ascending(theirs));
  },
});
