// The HTML report in Chromium.
import assert from "node:assert/strict";
import { join } from "node:path";
import { Browser, browserTest } from "../support/browser.ts";
import { BUNDLE, hclsemver, PROJECT } from "../support/cli.ts";
import { assertAccessible } from "../support/html_page.ts";
import { runProgram } from "../support/programs.ts";
import { type Files, Tree } from "../support/tree.ts";

function read(name: string): string {
  return Deno.readTextFileSync(join(PROJECT, "src/report/html", name));
}

function call(name: string, source: string, version: string): string {
  return `module "${name}" {\n  source = "acme/${source}/aws"\n  version = "${version}"\n}\n`;
}

const ESTATE = {
  "versions.yaml": `tiers: [dev, stg, prd]
modules:
  - { source: acme/vpc/aws, versions: { "*": "2.0.0" } }
  - { source: acme/db/aws, versions: { "*": "1.0.0", stg: { strategy: range } } }`,
  "shop/dev/main.tf": call("net", "vpc", "2.1.0") + call("orders", "db", "1.0.0"),
  "shop/stg/main.tf": call("orders", "db", "1.0.0"),
  "shop/prd/main.tf": call("net", "vpc", "1.0.0") + call("orders", "db", "soon"),
  "blog/prd/main.tf": call("edge", "vpc", "1.0.0") + call("core", "vpc", "2.0.0"),
  "blog/prd/versions.tf": 'terraform {\n  required_version = "~> 1.9"\n}\n',
};

async function pageOf(files: Files, ...args: string[]): Promise<string> {
  using tree = new Tree(files);
  return (await hclsemver(tree, ["list", "-format", "html", ...args])).stdout;
}

function many(count: number, block: (at: number) => string): string {
  return Array.from({ length: count }, (_, at) => block(at)).join("");
}

browserTest("the page in a browser", async (t) => {
  await using browser = await Browser.start();
  const estate = await pageOf(ESTATE);
  const rows = () => browser.texts("tbody th > :first-child");
  const count = async () => (await browser.texts("[role=status]"))[0];
  const focused = () =>
    browser.evaluate<string>("document.activeElement.innerText.replace(/\\s+/g, ' ')");
  const step = (name: string, work: () => Promise<void>) =>
    t.step(name, async () => {
      await work();
      assert.deepEqual(browser.errors, []);
    });

  await step("it says which tier is behind, and on what, in words", async () => {
    await browser.show(estate);
    assert.deepEqual(await browser.texts(".cards li"), [
      "dev 0 of 2 behind ▲ 1 ahead ✓ 1 on target",
      "stg 0 of 1 behind ≠ 1 to rewrite",
      "prd 2 of 5 behind ▼ 2 behind ? 1 not judged ✓ 1 on target ○ 1 no target Most: vpc/aws (2)",
    ]);
    assert.deepEqual(await browser.texts("thead th"), ["Dependency", "dev", "stg", "prd"]);
    assert.deepEqual(await rows(), ["acme/vpc/aws", "acme/db/aws", "terraform"]);
    assert.deepEqual(await browser.texts("tbody tr:first-child td"), [
      "ahead target 2.0.0 ▲ 2.1.0 ahead ×1",
      "none",
      "2 behind target 2.0.0 ✓ 2.0.0 on target ×1 ▼ 1.0.0 behind ×2",
    ]);
  });

  await step(
    "a cell opens its pins, the worst first, and a click outside closes them",
    async () => {
      await browser.show(estate);
      await browser.click(".problem");
      assert.deepEqual(await browser.texts("dialog .head p"), ["prd · 3 pins · target 2.0.0"]);
      assert.deepEqual(await browser.texts("dialog li"), [
        'blog/prd/main.tf:3 edge · should be "2.0.0"',
        'shop/prd/main.tf:3 net · should be "2.0.0"',
        "blog/prd/main.tf:7 core",
      ]);
      await browser.clickAt(1200, 780);
      assert.equal((await browser.texts("dialog")).length, 1);
      await browser.clickAt(5, 5);
      assert.deepEqual(await browser.texts("dialog"), []);
    },
  );

  await step("each filter narrows the matrix, and they combine", async () => {
    const cases: [Record<string, string>, string, string[]][] = [
      [{ kind: "core" }, "1 of 8 pins, 1 dependency", ["terraform"]],
      [{ tier: "stg" }, "1 of 8 pins, 1 dependency", ["acme/db/aws"]],
      [{ folder: "blog" }, "3 of 8 pins, 2 dependencies", ["acme/vpc/aws", "terraform"]],
      [{ status: "not judged" }, "1 of 8 pins, 1 dependency", ["acme/db/aws"]],
      [{ search: "ORDERS" }, "3 of 8 pins, 1 dependency", ["acme/db/aws"]],
      [{ search: "vpc shop/ 1.0.0" }, "1 of 8 pins, 1 dependency", ["acme/vpc/aws"]],
      [{ search: ".*" }, "0 of 8 pins, 0 dependencies", []],
      [{ folder: "blog", kind: "module" }, "2 of 8 pins, 1 dependency", ["acme/vpc/aws"]],
    ];
    await browser.show(estate);
    for (const [filters, expected, names] of cases) {
      for (const [name, value] of Object.entries(filters)) await browser.choose(name, value);
      assert.deepEqual([await count(), await rows()], [expected, names]);
      await browser.click(".clear");
      assert.equal(await count(), "8 pins, 3 dependencies");
    }
    await browser.choose("folder", "shop");
    await browser.click(".problem");
    assert.deepEqual(await browser.texts("dialog li code"), ["shop/prd/main.tf:3"]);
  });

  await step("the columns can be folders, and the address brings a view back", async () => {
    await browser.show(estate);
    await browser.choose("columns", "folders");
    await browser.choose("order", "by name");
    await browser.choose("search", "acme/ aws");
    const hash = await browser.evaluate<string>("location.hash");
    await browser.show(estate, {}, `${hash}&tier=gone`);
    assert.deepEqual(await browser.texts("thead th"), ["Dependency", "blog", "shop"]);
    assert.deepEqual(await rows(), ["acme/db/aws", "acme/vpc/aws"]);
    assert.equal(await browser.evaluate("document.querySelector('[name=tier]').selectedIndex"), 0);
  });

  await step("the keyboard alone searches, moves between cells and opens them", async () => {
    await browser.show(estate);
    await browser.press("/", ..."acme/");
    assert.equal(await count(), "7 of 8 pins, 2 dependencies");
    // Past six lists and "Clear filters".
    await browser.press(...Array(8).fill("Tab"));
    assert.match(await focused(), /^ahead/);
    await browser.press("ArrowRight");
    assert.match(await focused(), /^2 behind/);
    await browser.press("ArrowRight", "ArrowUp", "ArrowDown", "ArrowLeft", "Enter");
    assert.deepEqual(await browser.texts("dialog li code"), ["shop/stg/main.tf:3"]);
    await browser.press("Escape");
    assert.deepEqual(await browser.texts("dialog"), []);
    assert.match(await focused(), /^to rewrite/);
  });

  await step("long lists come in steps, and a crowded cell keeps its worst version", async () => {
    await browser.show(
      await pageOf({
        "versions.yaml": ESTATE["versions.yaml"],
        "dev/main.tf": many(250, (at) => call(`a${at}`, "vpc", "2.0.0")) +
          many(12, (at) => call(`b${at}`, "vpc", `3.${at % 6}.0`)) + call("c", "vpc", "1.0.0"),
        "prd/main.tf": many(139, (at) => call(`a${at}`, `other${at}`, "1.0.0")),
      }),
    );
    assert.deepEqual(await browser.texts(".problem .version"), [
      "▲ 3.5.0 ahead ×2",
      "✓ 2.0.0 on target ×250",
      "▼ 1.0.0 behind ×1",
      "5 more ×10",
    ]);
    // The rows that are out of sight follow a moment later.
    await browser.evaluate(`new Promise((done) => {
      const busy = document.querySelector("[aria-busy]");
      busy ? new MutationObserver(done).observe(busy, { attributeFilter: ["aria-busy"] }) : done();
    }).then(() => {})`);
    assert.deepEqual(await browser.texts(".more"), ["Show more (20 left)"]);
    await browser.click(".more");
    assert.deepEqual([(await rows()).length, await browser.texts(".more")], [140, []]);
    await browser.choose("order", "by name");
    await browser.send("Page.printToPDF", { pageRanges: "1" });
    assert.equal((await rows()).length, 140);
    await browser.click(".problem");
    await browser.click("dialog details:last-child summary");
    await browser.click("dialog details:last-child .more");
    assert.equal(new Set(await browser.texts("dialog details:last-child li code")).size, 250);
  });

  await step("it is accessible and fits the window: light, dark, narrow, many tiers", async () => {
    const tiers = Array.from({ length: 14 }, (_, at) => `tier${at}`);
    const wide = await pageOf({
      "versions.yaml": `tiers: [${tiers}]\nmodules: []`,
      ...Object.fromEntries(
        tiers.map((tier, at) => [`${tier}/main.tf`, call("a", "x".repeat(60), `1.${at}.0`)]),
      ),
    });
    const faulty = await pageOf({ ...ESTATE, "broken.tf": "module {" });
    const backgrounds = new Set();
    for (const screen of [{}, { isDark: true }, { width: 320 }]) {
      for (const html of [faulty, wide]) {
        await browser.show(html, screen);
        if (html === faulty) await browser.click("main > details summary");
        await assertAccessible(browser);
        await browser.click(".problem");
        await assertAccessible(browser);
        backgrounds.add(await browser.evaluate("getComputedStyle(document.body).backgroundColor"));
      }
    }
    assert.equal(backgrounds.size, 2);
    await browser.show(estate, { width: 320 });
    assert.deepEqual(await browser.texts("tbody tr:first-child .column"), ["dev", "prd"]);
  });

  await step("it shows what could not be read, even with no pins", async () => {
    await browser.show(await pageOf({ "dev/broken.tf": "module {" }));
    assert.deepEqual(await browser.texts("summary"), ["1 error This report may be incomplete."]);
    assert.match((await browser.texts("details li code"))[0]!, /^dev\/broken\.tf:1$/);
  });

  await step("without scripts it is a plain table", async () => {
    await browser.show(estate, { hasScripts: false });
    assert.equal(
      (await browser.texts("tbody tr"))[0],
      "acme/vpc/aws target 2.0.0 ▲ 2.1.0 ×1 target 2.0.0 ✓ 2.0.0 ×1 ▼ 1.0.0 ×2",
    );
  });

  await step("markup in names, versions and folders stays text", async () => {
    const markup = "</script><!--<i id=made>&amp;'";
    const folder = "<i id=made>&lt;";
    const html = await pageOf(
      {
        "versions.yaml": `tiers: { "${folder}": ["**"] }\nmodules: []`,
        [`${folder}/${folder}/main.tf`]: call(markup, "vpc", `${markup}\u202e`) +
          `module "m" {\n  source = "git::https://git.example.com/${folder}.git?ref=v1.0.0"\n}\n`,
        [`${folder}/b/main.tf`]: call("b", "vpc", "1.0.0"),
      },
      "-dir",
      folder,
    );
    for (const hasScripts of [false, true]) {
      await browser.show(html, { hasScripts });
      if (hasScripts) await browser.click(".cell");

      const text = await browser.evaluate<string>("document.body.innerText");
      assert.ok(text.includes(`${markup}\\u202e`), text);
      assert.ok(text.includes(`git.example.com/${folder}`), text);
      assert.equal(await browser.evaluate("document.title"), `hclsemver list: ${folder}`);
      assert.equal(await browser.evaluate("document.querySelectorAll('i, #made').length"), 0);
    }
    assert.deepEqual(await browser.texts("dialog li code"), [`${folder}/main.tf:3`, "b/main.tf:3"]);
  });

  await t.step("it asks for nothing, and its policy refuses requests and other code", async () => {
    const asked: string[] = [];
    await using server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      ({ url }) => {
        asked.push(new URL(url).pathname);
        // Only the policy keeps these from loading and running.
        const added = '<img src="/image"><link rel="stylesheet" href="/style">' +
          "<script>globalThis.ran = true</script>";
        const html = url.endsWith("/altered") ? estate.replace("<main>", `${added}<main>`) : estate;
        return new Response(html, { headers: { "content-type": "text/html" } });
      },
    );
    const origin = `http://127.0.0.1:${server.addr.port}`;
    await browser.open(`${origin}/page`);
    await browser.click(".problem");
    assert.deepEqual([browser.requests, browser.errors], [[`${origin}/page`], []]);
    await browser.open(`${origin}/altered`);
    assert.equal(await browser.evaluate("globalThis.ran"), undefined);
    assert.equal(await browser.evaluate("fetch('/fetch').then(() => 'sent', () => 'no')"), "no");
    await assert.rejects(browser.evaluate("document.body.innerHTML = '<p>'"), /TrustedHTML/);
    assert.deepEqual(asked, ["/page", "/altered"]);
  });

  // `deno lint` has no rules for CSS, so the browser is the judge.
  await step("the style has no invalid, undefined or unused part", async () => {
    await browser.show(estate);
    const css = read("browser/page.css").replace(/\/\*.*?\*\//gs, "");
    const all = (pattern: RegExp, text = css) =>
      [...text.matchAll(pattern)].map(([, ...parts]) => parts);
    const variables = new Map(all(/(--[\w-]+): ([^;]+);/g) as [string, string][]).set(
      "--columns",
      "3",
    );
    const resolved = (value: string): string =>
      value.replace(/var\((.*?)\)/g, (_, name) => resolved(variables.get(name) ?? "undefined"));
    const selectors = all(/([^{};]+)\{/g).map(([one]) => one!.trim()).filter((one) =>
      one[0] !== "@"
    );
    const conditions = [
      ...all(/^ +([\w-]+):\s([^;{]+);/gm).map(([name, value]) => `(${name}: ${resolved(value!)})`),
      ...selectors.map((one) => `selector(${one.includes("::") ? one : `:is(${one})`})`),
    ];
    assert.ok(conditions.length > 300);
    assert.deepEqual(
      await browser.evaluate(`${JSON.stringify(conditions)}.filter((one) => !CSS.supports(one))`),
      [],
    );
    assert.deepEqual([...variables.keys()].filter((name) => !css.includes(`var(${name})`)), []);
    const code = ["browser/page.js", "page.ts", "page_data.ts"].map(read).join();
    const classes = all(/\.([a-z-]+)/g, selectors.join()).flat();
    assert.deepEqual(classes.filter((name) => !RegExp(`["\` ]${name}["\` ]`).test(code)), []);
  });
});

Deno.test("the page's script passes the type check, with a browser's types", async () => {
  const files = Object.fromEntries(
    ["page_data.ts", "browser/deno.json", "browser/page.js"].map((name) => [name, read(name)]),
  );
  using tree = new Tree({ ...files, "browser/wrong.js": "document.titel = Deno.pid;" });
  const { stderr } = await runProgram(Deno.execPath(), ["check", "page.js", "wrong.js"], {
    cwd: tree.path("browser"),
    env: { NO_COLOR: "1" },
  });
  const faulty = [...stderr.matchAll(/^ +at file:.*\/([\w.]+):\d+:\d+$/gm)].map(([, name]) => name);
  assert.deepEqual(faulty, ["wrong.js", "wrong.js"], stderr);
  assert.match(stderr, /titel.*Cannot find name 'Deno'/s);
});

Deno.test("the bundle writes the same page, and may read only the tree", async () => {
  using tree = new Tree(ESTATE);
  const args = ["run", "--no-prompt", "--allow-read=.", BUNDLE, "list", "-format", "html"];
  const { stdout, stderr } = await runProgram(Deno.execPath(), args, { cwd: tree.root });
  assert.equal(stdout, await pageOf(ESTATE), stderr);
});

Deno.test("only -format html loads the page's code", async () => {
  const { stdout } = await runProgram(Deno.execPath(), ["info", "--json", "src/main.ts"], {
    cwd: PROJECT,
  });
  const { modules }: {
    modules: {
      specifier: string;
      dependencies?: { specifier: string; code?: object; isDynamic?: boolean }[];
    }[];
  } = JSON.parse(stdout);
  const imports = modules.filter(({ specifier }) => !specifier.includes("/report/html/"))
    .flatMap(({ dependencies = [] }) => dependencies)
    .filter(({ specifier, code }) => code && specifier.includes("/html/"));
  assert.ok(imports.length > 0);
  assert.deepEqual(imports.filter(({ isDynamic }) => !isDynamic), []);
});
