// Runs the pure tests: `deno task test:pure`. No list says which they are. Every test is started,
// and is left out as soon as it reaches for a program or the network.
// `deno test` cannot leave out a test that has started, and would load the source for each file.
import { testFiles, TESTS } from "./test_files.ts";

type Body = (t: { step: typeof step }) => unknown;

interface Test {
  name: string;
  fn: Body;
  ignore?: boolean;
  permissions?: unknown;
}

interface Result {
  name: string;
  outcome: "passed" | "failed" | "left out";
  error?: string;
}

const WAYS_OUT = ["Command", "listen", "listenTls", "serve", "connect", "createHttpClient"];

/** Hands the files to a thread for each core, and prints what they find. */
async function runAll(): Promise<void> {
  const files = testFiles();
  const counts = { "passed": 0, "failed": 0, "left out": 0 };
  await Promise.all(Array.from({ length: navigator.hardwareConcurrency }, async () => {
    const worker = new Worker(import.meta.url, { type: "module", name: "tests" });
    for (let file; (file = files.pop());) {
      worker.postMessage(file);
      const { data } = await new Promise<MessageEvent<Result[]>>((done) => worker.onmessage = done);
      for (const { name, outcome, error } of data) {
        counts[outcome]++;
        if (error) console.error(`FAILED ${file.slice(TESTS.href.length)}: ${name}\n${error}\n`);
      }
    }
    worker.terminate();
  }));
  console.log(Object.entries(counts).map(([outcome, count]) => `${count} ${outcome}`).join(", "));
  Deno.exitCode = counts.failed > 0 || counts.passed === 0 ? 1 : 0;
}

/** One test, from the arguments of `Deno.test` or of a step in any of their forms. */
function testFrom(parts: unknown[]): Test {
  const fields = parts.map((part) =>
    typeof part === "string" ? { name: part } : typeof part === "function" ? { fn: part } : part
  );
  return Object.assign({}, ...fields);
}

async function step(...parts: unknown[]): Promise<boolean> {
  const { fn, ignore } = testFrom(parts);
  if (!ignore) await fn({ step });
  return !ignore;
}

function serveFiles(): void {
  const tests: Test[] = [];
  const cleanUps: (() => unknown)[] = [];
  let hasReachedOut = false;
  function refuse(): never {
    hasReachedOut = true;
    throw new Deno.errors.NotCapable("this test is not pure");
  }
  for (const name of WAYS_OUT) Object.defineProperty(Deno, name, { value: refuse });
  Object.defineProperty(Deno, "test", {
    value: Object.assign((...parts: unknown[]) => tests.push(testFrom(parts)), {
      ignore: (...parts: unknown[]) => tests.push({ ...testFrom(parts), ignore: true }),
      afterAll: (cleanUp: () => unknown) => cleanUps.push(cleanUp),
    }),
  });

  async function attempt({ name, fn, ignore, permissions }: Test): Promise<Result> {
    // Only `deno test` can give a test permissions of its own.
    if (ignore || permissions) return { name, outcome: "left out" };
    hasReachedOut = false;
    try {
      await fn({ step });
    } catch (error) {
      if (!hasReachedOut) return { name, outcome: "failed", error: Deno.inspect(error) };
    }
    // What the test still had under way must not count against the next one.
    if (hasReachedOut) await new Promise((done) => setTimeout(done));
    return { name, outcome: hasReachedOut ? "left out" : "passed" };
  }

  addEventListener("message", async (event) => {
    const loaded = await attempt({
      name: "loading",
      fn: () => import((event as MessageEvent).data),
    });
    const results = loaded.outcome === "failed" ? [loaded] : [];
    for (const test of tests.splice(0)) results.push(await attempt(test));
    for (const cleanUp of cleanUps.splice(0)) await cleanUp();
    (self as unknown as Worker).postMessage(results);
  });
}

if (self.name === "tests") serveFiles();
else await runAll();
