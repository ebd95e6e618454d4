import assert from "node:assert/strict";
import { defaultLocations, netrcLocation } from "../../../src/net/cli_config/locations.ts";

const linux = { os: "linux", cwd: "/repo", env: { HOME: "/home/u" } };
const windows = {
  os: "windows",
  cwd: "C:\\repo",
  env: { AppData: "C:\\U\\Roaming", USERPROFILE: "C:\\U", XDG_CONFIG_HOME: "C:\\xdg" },
};
const having = (...paths: string[]) => (path: string) => paths.includes(path);

Deno.test("Terraform's default places on each system", () => {
  assert.deepEqual(defaultLocations(linux, "terraform", having("/home/u/.tofurc")), {
    configFile: "/home/u/.terraformrc",
    configFolder: "/home/u/.terraform.d",
    pluginFolders: ["/home/u/.terraform.d/plugins"],
    impliedMirrors: [
      "/repo/terraform.d/plugins",
      "/home/u/.terraform.d/plugins",
      "/home/u/.local/share/terraform/plugins",
      "/usr/local/share/terraform/plugins",
      "/usr/share/terraform/plugins",
    ],
  });
  assert.deepEqual(defaultLocations(windows, "terraform", having()), {
    configFile: "C:\\U\\Roaming\\terraform.rc",
    configFolder: "C:\\U\\Roaming\\terraform.d",
    pluginFolders: ["C:\\U\\Roaming\\terraform.d\\plugins"],
    impliedMirrors: [
      "C:\\repo\\terraform.d\\plugins",
      "C:\\U\\Roaming\\terraform.d\\plugins",
      "C:\\U\\Roaming\\HashiCorp\\Terraform\\plugins",
    ],
  });
  const mac = defaultLocations({ ...linux, os: "darwin" }, "terraform", having());
  assert.deepEqual(mac.impliedMirrors.slice(2), [
    "/home/u/Library/Application Support/io.terraform/plugins",
    "/Library/Application Support/io.terraform/plugins",
  ]);
});

Deno.test("OpenTofu prefers its own file, then Terraform's, then XDG", () => {
  const machine = {
    ...linux,
    env: { ...linux.env, XDG_CONFIG_HOME: "/xdg", XDG_DATA_HOME: "/data" },
  };
  const given = (...paths: string[]) => defaultLocations(machine, "opentofu", having(...paths));
  assert.equal(given("/home/u/.terraformrc", "/home/u/.tofurc").configFile, "/home/u/.tofurc");
  assert.equal(given("/home/u/.terraformrc").configFile, "/home/u/.terraformrc");
  assert.equal(given().configFile, "/xdg/opentofu/tofurc");
  assert.equal(given().configFolder, "/xdg/opentofu");
  assert.equal(given("/home/u/.terraform.d").configFolder, "/home/u/.terraform.d");
  assert.ok(given().impliedMirrors.includes("/data/opentofu/plugins"));
  assert.equal(
    defaultLocations(windows, "opentofu", having()).configFile,
    "C:\\U\\Roaming\\tofu.rc",
  );
});

Deno.test("without a home there are no files to read", () => {
  const homeless = { ...linux, env: {} };
  assert.equal(defaultLocations(homeless, "opentofu", having()).configFile, undefined);
  assert.equal(netrcLocation(homeless), undefined);
});

Deno.test("the place of .netrc", () => {
  assert.equal(netrcLocation(linux), "/home/u/.netrc");
  assert.equal(netrcLocation(windows), "C:\\U\\_netrc");
  assert.equal(netrcLocation({ ...linux, env: { NETRC: "/run/netrc" } }), "/run/netrc");
});
