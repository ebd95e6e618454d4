// What the tests of the HTML pages share.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import type { PageData } from "../../src/report/html/page_data.ts";
import type { Browser } from "./browser.ts";

export function dataOf(html: string): PageData {
  return JSON.parse(/<script type="application\/json" id="data">(.*)<\/script>/.exec(html)![1]!);
}

export function headlineOf(html: string): string {
  return /<h1>(.*)<\/h1>/.exec(html)![1]!;
}

/** Each pin of a page as `file:line name: version, status, target (note)`. */
export function pinsOf(html: string): string[] {
  const { pins, texts, statuses } = dataOf(html);
  return pins.map(([, , status, , version, target, name, note, folder, file, line]) =>
    `${texts[folder]}${texts[file]}:${line} ${texts[name]}: ` +
    [texts[version], statuses[status]!.label, texts[target]].filter(Boolean).join(", ") +
    (texts[note] && ` (${texts[note]})`)
  );
}

/** Holds the open page to axe's rules, which include contrast, and to the width of its window. */
export async function assertAccessible(browser: Browser): Promise<void> {
  const axe = Deno.readTextFileSync(fileURLToPath(import.meta.resolve("axe-core/axe.min.js")));
  const { violations, passes } = await browser.evaluate<Record<string, string[]>>(`${axe};
    axe.run({ preload: false }).then(({ violations, passes }) => ({
      violations: violations.map(({ id, nodes }) => id + ": " + nodes[0].html + nodes[0].failureSummary),
      passes: passes.map(({ id }) => id),
    }))`);
  assert.deepEqual(violations, []);
  assert.ok(passes!.includes("color-contrast"));
  assert.equal(await browser.evaluate("document.documentElement.scrollWidth - innerWidth"), 0);
}
