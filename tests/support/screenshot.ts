// Writes docs/report.png from fixtures/estate: deno run -A tests/support/screenshot.ts
import { join } from "node:path";
import { Browser } from "./browser.ts";
import { hclsemver, PROJECT } from "./cli.ts";

const { stdout } = await hclsemver(join(PROJECT, "fixtures/estate"), [
  "list",
  "-dir",
  "infra",
  "-format",
  "html",
]);
await using browser = await Browser.start();
await browser.show(stdout, { width: 1000 });
const height = await browser.evaluate<number>(
  "Math.ceil(document.querySelector('.legend').getBoundingClientRect().top) - 1",
);
await browser.show(stdout, { width: 1000, height });
Deno.writeFileSync(join(PROJECT, "docs/report.png"), await browser.screenshot());
