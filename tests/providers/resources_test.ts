// Blocks against two schemas. Each `# code subject` comment marks the line of a finding.
import assert from "node:assert/strict";
import { findings } from "../support/cli.ts";
import { calls, entry, LINUX, LOCK, requires, type World, worldTest } from "../support/world.ts";
import {
  block,
  COMPUTED,
  disk,
  diskSchema,
  findingsOf,
  moves,
  nested,
  policy,
  type ProviderReport,
  REQUIRED,
  schemaOf,
  STRING,
} from "./support.ts";

const typed = (type: unknown) => ({ type, optional: true });
const OBJECTS = typed(["list", ["object", { port: "number" }]]);
const DEPRECATED = { ...STRING, deprecated: true };
const SAME = { id: COMPUTED, name: STRING, tags: typed(["map", "string"]), old_news: DEPRECATED };
const inner = (attributes: object) => ({
  optional: true,
  nested_type: { nesting_mode: "list", attributes },
});

const OLD = schemaOf(
  {
    alpha_vm: block({
      ...SAME,
      enable_backup: STRING,
      zone: STRING,
      port: STRING,
      ips: typed(["list", "string"]),
      label: STRING,
      limits: OBJECTS,
      dns_name: COMPUTED,
    }, {
      disk: nested({ buffer_size: STRING, kind: STRING }, {}, { key: nested({ id: STRING }) }),
      legacy: nested({}),
      rule: nested({ port: STRING }),
      option: nested({ value: STRING }),
      route: nested({}),
    }),
    alpha_db: block({ engine: STRING }, { auth: nested({}), pool: nested({ size: STRING }) }),
    alpha_app: block({ env: inner({ key: STRING, gone: STRING }) }, {
      rule: nested({ port: STRING }),
    }),
    alpha_sql_server: block({}),
    alpha_queue: block({}),
  },
  { alpha_image: block({ owner: STRING, arn: COMPUTED }), alpha_zone_ids: block({}) },
  block({ region: STRING, skip_checks: STRING }),
);
const NEW = schemaOf(
  {
    alpha_vm: block({
      ...SAME,
      backup_enabled: STRING,
      zone: COMPUTED,
      port: typed("number"),
      ips: typed(["set", "string"]),
      label: DEPRECATED,
      rule: OBJECTS,
      option: typed(["object", { value: "string" }]),
    }, {
      disk: nested({ buffering_size: STRING, kind: STRING }, {}, { key: nested({ id: REQUIRED }) }),
      limits: nested({ port: STRING }),
      route: nested({}, { max_items: 1 }),
    }),
    alpha_db: block({ engine: REQUIRED }, {
      auth: nested({}, { min_items: 1 }),
      pool: nested({ size: STRING }, { nesting_mode: "single" }),
    }),
    alpha_app: block({ env: inner({ key: REQUIRED }), rule: OBJECTS }),
    alpha_mssql_server: block({}),
    alpha_queue: block({}, {}, { deprecated: true }),
  },
  { alpha_image: block({ name: STRING }) },
  block({ region: STRING }),
);

const ARGUMENTS = `
provider "alpha" {
  alias       = "west"
  region      = "w"
  skip_checks = true # unknown-argument skip_checks
}
resource "alpha_sql_server" "a" {} # unknown-resource alpha_sql_server
data "alpha_zone_ids" "a" {} # unknown-resource alpha_zone_ids
resource "alpha_queue" "a" {} # deprecated alpha_queue
resource "alpha_never_was" "a" {}
resource "alpha_vm" "a" {
  count         = 0
  provider      = alpha.west
  enable_backup = null # unknown-argument enable_backup
  zone          = "a" # unknown-argument zone
  port          = local.word # argument-type port
  label         = "a" # deprecated label
  limits        = [] # argument-type limits
  old_news      = "deprecated before"
  typo          = "wrong before"
  legacy {} # unknown-argument legacy
  rule { port = 1 }
  option { value = 1 } # argument-type option
  route {}
  route {} # argument-type route
  disk {
    buffer_size = 1 # unknown-argument disk.buffer_size
    key {} # missing-argument disk.key.id
  }
  dynamic "disk" {
    for_each = []
    content {
      buffer_size = 1 # unknown-argument disk.buffer_size
      dynamic "key" {
        for_each = []
        content {} # missing-argument disk.key.id
      }
    }
  }
  lifecycle {
    ignore_changes = [
      tags["a"],
      enable_backup, # unknown-attribute enable_backup
      disk[0].buffer_size, # unknown-attribute disk.buffer_size
    ]
  }
  provisioner "local-exec" {
    command = self.dns_name # unknown-attribute dns_name
  }
}
resource "alpha_vm" "fine" {
  zone  = null
  label = null
  port  = "80"
  ips   = [alpha_db.fine.engine]
}
resource "alpha_db" "a" {} # missing-argument engine # missing-argument auth
resource "alpha_db" "null" {
  engine = null # missing-argument engine
  auth {}
}
resource "alpha_db" "fine" {
  engine = var.engine
  dynamic "auth" {
    for_each = [1]
    content {}
  }
}
resource "alpha_app" "a" {
  env = [{ gone = 1 }] # missing-argument env.key # argument-ignored env.gone
  rule {} # argument-type rule
}
check "c" {
  data "alpha_image" "inner" {
    owner = "me" # unknown-argument owner
  }
}
locals { word = "http" }
variable "engine" { default = null }
`;

const READS = `
resource "alpha_vm" "one" {}
resource "alpha_vm" "many" { for_each = var.names }
data "alpha_image" "a" {}
resource "alpha_db" "a" {
  engine = "x"
  auth {}
}
locals {
  direct  = "at \${alpha_vm.one.dns_name}" # unknown-attribute dns_name
  data    = data.alpha_image.a.arn # unknown-attribute arn
  keyed   = alpha_vm.many["a"].dns_name # unknown-attribute dns_name
  splat   = values(alpha_vm.many)[*].dns_name # unknown-attribute dns_name
  loop    = { for key, vm in alpha_vm.many : key => vm.dns_name } # unknown-attribute dns_name
  whole   = alpha_vm.one
  through = local.whole["dns_name"] # unknown-attribute dns_name
  deep    = alpha_vm.one.disk[0].buffer_size # unknown-attribute disk.buffer_size
  disks   = alpha_vm.one.disk[*].buffer_size # unknown-attribute disk.buffer_size
  set     = alpha_vm.one.ips[0] # unknown-attribute ips
  single  = alpha_db.a.pool[0].size # unknown-attribute pool
  label   = alpha_vm.one.label # deprecated label
  static  = try(alpha_vm.one.dns_name, "") # unknown-attribute dns_name
  caught  = try(local.whole.dns_name, "") # argument-ignored dns_name
  output  = module.child.vm.dns_name # unknown-attribute dns_name
  all     = alpha_vm.one.ips
  later   = local.all[0] # unknown-attribute ips

  tag     = alpha_vm.one.tags.dns_name
  key     = alpha_vm.many["dns_name"].id
  listed  = tolist(alpha_vm.one.ips)[0]
  each    = [for ip in alpha_vm.one.ips : ip]
  hidden  = [for alpha_vm in var.names : alpha_vm.one.dns_name]
  other   = var.names.dns_name
  text    = "alpha_vm.one.dns_name"
  merged  = merge(alpha_vm.one, { dns_name = 1 }).dns_name
}
resource "terraform_data" "a" {
  for_each = alpha_vm.many
  input    = each.value.dns_name # unknown-attribute dns_name
}
resource "alpha_vm" "b" {
  dynamic "disk" {
    for_each = alpha_vm.one.disk
    iterator = it
    content {
      kind = it.value.buffer_size # unknown-attribute disk.buffer_size
    }
  }
}
module "child" {
  source = "../modules/child"
  given  = alpha_vm.one
  port   = "http"
}
module "quiet" {
  source = "../modules/child"
  port   = 80
}
variable "names" {}
`;

const CHILD = `
variable "given" { default = null }
variable "port" {}
variable "label" { default = null }
resource "alpha_vm" "inner" {
  port  = var.port # argument-type port
  label = var.label
  zone  = var.label # unknown-argument zone
}
resource "alpha_db" "off" {
  count  = var.label == null ? 0 : 1
  engine = var.label
  auth {}
}
resource "alpha_queue" "off" { count = 0 }
output "vm" { value = alpha_vm.inner }
output "name" { value = var.given.dns_name } # unknown-attribute dns_name
`;

const PINNED = requires({ alpha: "1.0.0" });
const TO_2 = ["impact", "-source", "acme/alpha", "-to", "2.0.0", "-schemas", "schemas"];

function marked(files: Record<string, string>): string[] {
  return Object.entries(files).flatMap(([file, text]) =>
    text.split("\n").flatMap((line, at) =>
      [...line.matchAll(/# ([a-z-]+ [\w.]+)/g)].map(([, what]) => `${file}:${at + 1} ${what}`)
    )
  ).sort();
}

function found(report: ProviderReport, root: string): string[] {
  return findingsOf(report, root).map(({ file, line, code, subject }) =>
    `${file}:${line} ${code} ${subject}`
  ).sort();
}

function schemas(byVersion: Record<string, string>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(byVersion).map((
      [version, text],
    ) => [`schemas/acme/alpha/${version}.json`, text]),
  );
}

function diskSchemas(world: World, versions: string[]): void {
  world.server.listProvider("acme/alpha", versions);
  world.tree.write(schemas(Object.fromEntries(versions.map((one) => [one, diskSchema(one)]))));
}

worldTest(
  "each kind of fault is found at its line, and only what the upgrade brings",
  async (world) => {
    const json = {
      resource: {
        alpha_vm: {
          a: {
            "//": "a comment",
            zone: "a",
            name: "${alpha_vm.b.dns_name}",
            disk: [{ buffer_size: 1 }],
            dynamic: { legacy: { for_each: [], content: {} } },
            lifecycle: { ignore_changes: ["enable_backup"] },
          },
          b: { limits: [{ port: 1 }], option: { value: "a" } },
        },
      },
    };
    const overridden = {
      "overridden/main.tf":
        'resource "alpha_db" "a" {}\nresource "alpha_vm" "a" {\n  port = "http"\n' +
        "  name = alpha_vm.b.dns_name\n  disk { buffer_size = 1 }\n}\n" +
        'resource "alpha_vm" "b" {}\n',
      "overridden/override.tf": 'resource "alpha_db" "a" {\n  engine = "a"\n  auth {}\n}\n' +
        'resource "alpha_vm" "a" {\n  port = 1\n  name = "a"\n  disk {}\n  zone = "a" # unknown-argument zone\n}\n',
    };
    const roots = ["arguments", "reads", "json", "overridden", "modules/child"];
    world.tree.write({
      ...schemas({ "1.0.0": OLD, "2.0.0": NEW }),
      ...Object.fromEntries(roots.map((root) => [`${root}/versions.tf`, PINNED])),
      ...overridden,
      "arguments/main.tf": ARGUMENTS,
      "reads/main.tf": READS,
      "modules/child/main.tf": CHILD,
      "json/main.tf.json": JSON.stringify(json, null, 2),
      "renamed/main.tf":
        'terraform {\n  required_providers {\n    other = { source = "acme/alpha", version = "1.0.0" }\n' +
        '    alpha = { source = "rival/alpha" }\n  }\n}\n' +
        'resource "alpha_sql_server" "ours" { provider = other }\nresource "alpha_sql_server" "theirs" {}\n',
      "broken/main.tf":
        `${PINNED}resource "alpha_vm" "a" {\n  disk {\n    kind = = =\n    ?\n  }\n}\n`,
    });
    const report = await world.json(TO_2);
    assert.deepEqual(found(report, "arguments"), marked({ "arguments/main.tf": ARGUMENTS }));
    assert.deepEqual(
      found(report, "reads"),
      marked({ "reads/main.tf": READS, "modules/child/main.tf": CHILD }),
    );
    assert.deepEqual(found(report, "overridden"), marked(overridden));
    assert.deepEqual(found(report, "json").map((one) => one.replace(/^\S+ /, "")).sort(), [
      "unknown-argument disk.buffer_size",
      "unknown-argument legacy",
      "unknown-argument zone",
      "unknown-attribute dns_name",
      "unknown-attribute enable_backup",
    ]);
    assert.deepEqual(findingsOf(report, "renamed").map(({ address }) => address), [
      "alpha_sql_server.ours",
    ]);
    assert.ok(moves(report).includes("broken acme/alpha 1.0.0 → 2.0.0 unknown"));

    const all = [...findingsOf(report, "arguments"), ...findingsOf(report, "reads")];
    const renames = all.flatMap(({ subject, renamedTo }) =>
      renamedTo ? `${subject} ${renamedTo}` : []
    );
    assert.deepEqual([...new Set(renames)].sort(), [
      "alpha_sql_server alpha_mssql_server",
      "disk.buffer_size buffering_size",
      "enable_backup backup_enabled",
    ]);
    const addressOf = (subject: string) => all.find((one) => one.subject === subject)!.address;
    assert.deepEqual(["skip_checks", "arn", "zone"].map(addressOf), [
      "provider.alpha.west",
      "data.alpha_image.a",
      "alpha_vm.a",
    ]);
    assert.doesNotMatch(JSON.stringify(report), /http/, "no value is quoted");
    assert.deepEqual(
      (await world.json(TO_2)).providerUpgrades,
      report.providerUpgrades,
      "from the cache",
    );
  },
);

worldTest(
  "a fault in a remote module is put on its call, with the module's file and line",
  async (world) => {
    diskSchemas(world, ["1.0.0", "2.0.0"]);
    const needs = requires({ alpha: ">= 1.0" });
    world.server.addModule("acme/disk/aws", {
      "1.0.0": { "main.tf": calls("sub", "./sub"), "sub/main.tf": needs + disk("size") },
      "2.0.0": { "main.tf": requires({ alpha: ">= 2.0" }) + disk("size_gb") },
    });
    world.tree.write({
      "a/main.tf": PINNED + calls("one", "acme/disk/aws", "1.0.0") +
        calls("two", "acme/disk/aws", "1.0.0"),
      "unit/terragrunt.hcl":
        'terraform {\n  source = "tfr:///acme/disk/aws//sub?version=1.0.0"\n}\n',
      [`unit/${LOCK}`]: entry("acme/alpha", "1.0.0"),
    });
    const report = await world.json(TO_2);
    assert.deepEqual(
      report.providerUpgrades.flatMap(({ findings }: ProviderReport["providerUpgrades"][0]) =>
        findings.map(({ file, line, address }) => `${file}:${line} ${address}`)
      ),
      [
        "a/main.tf:7 module.one.module.sub.alpha_disk.a",
        "a/main.tf:11 module.two.module.sub.alpha_disk.a",
        "unit/terragrunt.hcl:2 alpha_disk.a",
      ],
    );
    assert.equal(
      findingsOf(report, "a")[0]!.message,
      '2.0.0 has no argument "size" in alpha_disk; at acme/disk/aws@1.0.0//sub/main.tf:7 (probably renamed to "size_gb")',
    );
    // The latest module and the latest provider fit only together.
    const latest = await world.json(["impact", "a", "-latest", "-schemas", "schemas"]);
    assert.deepEqual(moves(latest), ["a acme/alpha 1.0.0 → 2.0.0 compatible"]);
    assert.doesNotMatch(JSON.stringify(latest.upgrades), /constraint-conflict/);
  },
);

worldTest(
  "the old version is the locked one, or else the one that Terraform would install",
  async (world) => {
    diskSchemas(world, ["1.0.0", "1.5.0", "2.0.0"]);
    world.server.listProvider("acme/alpha", ["1.1.0", "1.2.0", "1.3.0"]);
    const root = (name: string, locked?: string) => ({
      [`${name}/main.tf`]: requires({ alpha: "~> 1.0" }) + disk("name"),
      ...locked && { [`${name}/${LOCK}`]: entry("acme/alpha", locked) },
    });
    world.tree.write({
      ...root("floating"),
      ...root("locked", "1.0.0"),
      ...root("missing", "1.1.0"),
      ...root("not-json", "1.2.0"),
      ...root("other", "1.3.0"),
      ...schemas({ "1.2.0": "{", "1.3.0": diskSchema("1.3.0").replace("acme/alpha", "acme/beta") }),
    });
    const report = await world.json(TO_2);
    assert.equal(report.exit, 1);
    assert.deepEqual(moves(report), [
      "floating acme/alpha 1.5.0 → 2.0.0 compatible",
      "locked acme/alpha 1.0.0 → 2.0.0 compatible",
      "missing acme/alpha 1.1.0 → 2.0.0 unknown",
      "not-json acme/alpha 1.2.0 → 2.0.0 unknown",
      "other acme/alpha 1.3.0 → 2.0.0 unknown",
    ]);
    assert.match(
      report.providerUpgrades[2].unread[0],
      /there is no schemas\/acme\/alpha\/1.1.0.json/,
    );
    assert.equal(world.server.count(/download|\.zip/), 0);
    assert.equal((await world.run(["impact", "-latest", "-schemas", "nowhere"])).code, 2);
    assert.equal((await world.run(["update", "-providers"])).code, 2);
  },
);

worldTest(
  "-safe holds back a pin, a lock entry or a module that would bring a breaking provider",
  async (world) => {
    diskSchemas(world, ["1.0.0", "2.0.0", "2.1.0"]);
    await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0", "2.1.0"], {
      platforms: ["linux_amd64"],
    });
    world.server.addModule("acme/net/aws", {
      "1.0.0": { "main.tf": requires({ alpha: "~> 1.0" }) },
      "2.0.0": { "main.tf": requires({ alpha: "~> 2.0" }) },
    });
    const open = requires({ alpha: ">= 1.0" });
    const held = {
      "dev/pin/main.tf": PINNED + disk("size"),
      "dev/lock/main.tf": open + disk("size"),
      [`dev/lock/${LOCK}`]: entry("acme/alpha", "1.0.0"),
      "dev/module/main.tf": open + disk("size") + calls("net", "acme/net/aws", "1.0.0"),
    };
    world.tree.write({
      ...held,
      "versions.yaml": policy({
        modules: { "acme/net": "2.0.0" },
        providers: { "acme/alpha": "2.0.0" },
      }),
      "dev/fine/main.tf": PINNED + disk("name"),
      [`dev/fine/${LOCK}`]: entry("acme/alpha", "1.0.0"),
    });
    const report = await world.succeeds([
      "update",
      "-safe",
      "-lock",
      "-schemas",
      "schemas",
      ...LINUX,
    ]);
    assert.deepEqual(findings(report).sort(), [
      `warning upgrade-breaks dev/lock/${LOCK}`,
      "warning upgrade-breaks dev/module/main.tf:11",
      "warning upgrade-breaks dev/pin/main.tf:3",
    ]);
    for (const [path, text] of Object.entries(held)) assert.equal(world.tree.read(path), text);
    assert.deepEqual(world.locked("dev/fine"), ["acme/alpha 2.0.0"]);
  },
);

worldTest(
  "bump -safe stops below a major that breaks, and tries only its two ends",
  async (world) => {
    diskSchemas(world, ["1.0.0", "1.5.0", "2.0.0", "2.3.0"]);
    world.server.listProvider("acme/alpha", ["2.1.0", "2.2.0"]);
    world.tree.write({
      "versions.yaml": policy({ providers: { "acme/alpha": "1.0.0" } }),
      "dev/main.tf": PINNED + disk("size"),
    });
    const report = await world.succeeds(["bump", "dev", "-safe", "-schemas", "schemas"]);
    assert.equal(report.changes[0].to, "1.5.0");
    assert.deepEqual(
      report.passedOver.map(({ reason }: { reason: string }) => reason.replace(/:.*/, "")),
      [
        "breaks 1 root",
        ...Array(2).fill("was not tried, since 2.0.0 breaks 1 root"),
        "breaks 1 root",
      ],
    );
  },
);
