// The script of the HTML report. It runs in a browser, and builds the page from the data in it.
// Text only ever goes into text nodes: the page's policy refuses markup that is made from strings.

/** @import { PackedFinding, PageData, PageStatus } from "../page_data.ts" */

/**
 * @typedef {object} Finding
 * @property {string} severity
 * @property {string} code
 * @property {string} message
 * @property {string} fix
 * @property {string} place
 */

/**
 * @typedef {object} Pin
 * @property {PageData["dependencies"][number]} dependency
 * @property {string} kind
 * @property {string} tier
 * @property {string} folder
 * @property {PageStatus} status
 * @property {string} version
 * @property {string} target
 * @property {string} name
 * @property {string} note
 * @property {string} place
 * @property {Finding[]} findings
 * @property {string} searchText
 */

/**
 * @template Item
 * @typedef {[Item, ...Item[]]} Group
 */

/** @typedef {Node | string | false | undefined} Child */

// A browser lays out this much without a pause. The rest is one click away.
const CELLS_AT_ONCE = 360;
const ROWS_IN_SIGHT = 8;
const TYPING_PAUSE_MS = 200;
const LINES_AT_ONCE = 100;
const MOST_FOLDER_COLUMNS = 40;
const MOST_ROOMY_COLUMNS = 5;
const MOST_OPEN_FINDINGS = 3;
const SEVERITIES = ["error", "warning", "note"];

/** @type {PageData} */
const data = JSON.parse(document.getElementById("data")?.textContent ?? "");
const { words, statuses } = data;
const numbers = new Intl.NumberFormat("en-US");

// ---- The data

/**
 * @template Item
 * @param {readonly Item[]} list
 * @param {number} index
 */
function at(list, index) {
  return /** @type {Item} */ (list[index]);
}

/** @param {number} id */
function text(id) {
  return at(data.texts, id);
}

/** @type {(folder: number, file: number, line: number) => string} */
const placeOf = (folder, file, line) => text(folder) + text(file) + (line ? `:${line}` : "");

/** @type {(packed: PackedFinding) => Finding} */
const findingOf = ([severity, code, message, fix, ...place]) => ({
  severity: text(severity),
  code: text(code),
  message: text(message),
  fix: text(fix),
  place: placeOf(...place),
});

/** @type {Pin[]} */
const pins = data.pins.map((packed) => {
  const [row, tier, status, top, version, target, name, note, folder, file, line, found] = packed;
  const dependency = at(data.dependencies, row);
  const place = placeOf(folder, file, line);
  const findings = found?.map(findingOf) ?? [];
  const searched = [dependency.name, place, text(version), text(name), text(note)];
  for (const { code, message } of findings) searched.push(code, message);
  return {
    dependency,
    kind: dependency.kind,
    tier: at(data.tiers, tier),
    folder: text(top),
    status: at(statuses, status),
    version: text(version),
    target: text(target),
    name: text(name),
    note: text(note),
    place,
    findings,
    searchText: searched.join("\n").toLowerCase(),
  };
});

/**
 * `Map.groupBy` is missing from browsers that are still in use.
 *
 * @template Item, Key
 * @param {readonly Item[]} items
 * @param {(item: Item) => Key} keyOf
 */
function groupBy(items, keyOf) {
  /** @type {Map<Key, Group<Item>>} */
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** @param {readonly Pin[]} some */
function problemCount(some) {
  return some.reduce((sum, { status }) => sum + Number(status.isProblem === true), 0);
}

/** @type {(some: readonly Pin[]) => [PageStatus, number][]} The worst first. */
const statusCounts = (some) => {
  const groups = groupBy(some, ({ status }) => status);
  return statuses.filter((status) => groups.has(status))
    .map((status) => [status, groups.get(status)?.length ?? 0]);
};

/** @param {readonly Pin[]} some */
function byVersion(some) {
  return [...groupBy(some, ({ version, status }) => `${status.label} ${version}`).values()];
}

/** @param {Group<Pin>} group */
function rankOf([{ status }]) {
  return statuses.indexOf(status);
}

/** @param {readonly Pin[]} some */
function targetText(some) {
  const targets = [...new Set(some.map(({ target }) => target))].filter(Boolean);
  const more = targets.length > 2 ? " / …" : "";
  return targets.length > 0 ? `${words.target} ${targets.slice(0, 2).join(" / ")}${more}` : "";
}

/** @type {(count: number, noun: string, plural?: string) => string} */
const counted = (count, noun, plural = `${noun}s`) =>
  `${numbers.format(count)} ${count === 1 ? noun : plural}`;

// ---- Small parts

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {Child[]} children
 */
function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  for (const child of children) if (child) made.append(child);
  return made;
}

/** @type {(className: string, ...children: Child[]) => HTMLElement} */
const span = (className, ...children) => element("span", { class: className }, ...children);

/** @type {(className: string, onClick: () => void, ...children: Child[]) => HTMLButtonElement} */
const button = (className, onClick, ...children) => {
  const made = element("button", { type: "button", class: className }, ...children);
  made.addEventListener("click", onClick);
  return made;
};

/** @param {PageStatus} status */
function symbolOf({ symbol, tone }) {
  return element("span", { class: `symbol ${tone}`, "aria-hidden": "true" }, symbol);
}

/** @param {readonly Pin[]} some */
function barOf(some) {
  const parts = statusCounts(some).map(([{ tone }, count]) => {
    const part = span(tone);
    part.style.flexGrow = String(count);
    return part;
  });
  return element("span", { class: "bar", "aria-hidden": "true" }, ...parts);
}

/**
 * A path that may wrap after each slash.
 *
 * @param {string} path
 */
function pathParts(path) {
  return path.split(/(?<=\/)/).flatMap((part) => [part, element("wbr", {})]);
}

/**
 * A place whose file name stands out from its folder.
 *
 * @param {string} place
 */
function placeCode(place) {
  const cut = place.lastIndexOf("/") + 1;
  const folder = span("quiet", ...pathParts(place.slice(0, cut)));
  return element("code", { class: "line" }, folder, place.slice(cut));
}

/**
 * Where the host and owner of a source end, and its own name begins.
 *
 * @param {string} name
 */
function ownerEnd(name) {
  return /^[\w.:-]+\.[\w:-]+\/[^/]+\/(?=.)|^[\w-]+\/(?=[\w-]+\/)/.exec(name)?.[0].length ?? 0;
}

/** @param {string} name */
function dependencyName(name) {
  const cut = ownerEnd(name);
  return span(
    "",
    cut > 0 && span("owner quiet", ...pathParts(name.slice(0, cut))),
    ...pathParts(name.slice(cut)),
  );
}

/**
 * Fills `list` with the first items, and gives the button that adds the next ones.
 *
 * @template Item
 * @param {HTMLElement} list
 * @param {readonly Item[]} items
 * @param {number} step
 * @param {(item: Item) => HTMLElement} render
 */
function fillInSteps(list, items, step, render) {
  let shown = 0;
  const add = () => {
    const added = items.slice(shown, shown + step).map(render);
    for (const one of added) list.append(one);
    shown += added.length;
    // Each step is twice the last, so that the end of a long list is a few clicks away.
    step *= 2;
    more.hidden = shown === items.length;
    more.textContent = `Show more (${numbers.format(items.length - shown)} left)`;
    return added[0];
  };
  const more = button("more", () => {
    const first = add();
    first?.setAttribute("tabindex", "-1");
    first?.focus();
  });
  add();
  return more;
}

/** @type {(severity: string, label: string) => HTMLElement} */
const severityBadge = (severity, label) =>
  span(`badge ${{ error: "bad", warning: "warn" }[severity] ?? "info"}`, label);

/** @type {(a: Finding, b: Finding) => number} */
const worstFirst = (a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity);

/** @param {Finding} finding */
function findingLine({ severity, code, message, fix, place }) {
  return element(
    "li",
    {},
    severityBadge(severity, severity),
    ` ${message} `,
    code && span("quiet code", code),
    place && placeCode(place),
    fix && span("line quiet", fix),
  );
}

// ---- The filters. They are kept in the address, so that a view can be passed on.

const folders = [...new Set(pins.map(({ folder }) => folder))].sort();
const statusesInUse = statusCounts(pins).map(([status]) => status);

const search = element("input", {
  type: "search",
  name: "search",
  placeholder: "Dependency, version or file",
  autocomplete: "off",
  spellcheck: "false",
});

/** @type {(name: string, unset: string, values: readonly string[]) => HTMLSelectElement} */
const select = (name, unset, values) => {
  const made = element("select", { name }, new Option(unset, ""));
  for (const value of values) made.append(new Option(value, value));
  return made;
};

/** @type {(values: readonly string[]) => readonly string[]} One value leaves nothing to choose. */
const ifSeveral = (values) => values.length > 1 ? values : [];

const controls = {
  search,
  kind: select("kind", "all", ifSeveral([...new Set(pins.map(({ kind }) => kind))])),
  tier: select("tier", "all", ifSeveral(data.tiers)),
  folder: select("folder", "all", ifSeveral(folders)),
  status: select("status", "all", ifSeveral(statusesInUse.map(({ label }) => label))),
  columns: select(
    "columns",
    "tiers",
    folders.length > 1 && folders.length <= MOST_FOLDER_COLUMNS ? ["folders"] : [],
  ),
  order: select("order", "worst first", ["by name"]),
};
const filters = [search, controls.kind, controls.tier, controls.folder, controls.status];

function matchingPins() {
  const terms = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const [, kind, tier, folder, status] = filters.map(({ value }) => value);
  return pins.filter((pin) =>
    (!kind || pin.kind === kind) && (!tier || pin.tier === tier) &&
    (!folder || pin.folder === folder) && (!status || pin.status.label === status) &&
    terms.every((term) => pin.searchText.includes(term))
  );
}

function readAddress() {
  const saved = new URLSearchParams(location.hash.slice(1));
  for (const control of Object.values(controls)) {
    control.value = saved.get(control.name) ?? "";
    // A link from an older report may name a choice that this one lacks.
    if ("options" in control && control.selectedIndex < 0) control.selectedIndex = 0;
  }
  render();
}

function onFilterChange() {
  render();
  const set = Object.values(controls).filter(({ value }) => value);
  const saved = new URLSearchParams(set.map(({ name, value }) => [name, value]));
  try {
    history.replaceState(null, "", `#${saved}`);
  } catch {
    // A viewer that shows the file in a sandbox has no address to change.
  }
}

const clear = button("clear", () => {
  for (const filter of filters) filter.value = "";
  onFilterChange();
  search.focus();
}, "Clear filters");

function filterBar() {
  const labels = Object.values(controls)
    .filter((control) => !("options" in control) || control.options.length > 1)
    .map((control) => element("label", {}, span("", control.name), control));
  const bar = element("div", { class: "filters", role: "search" }, ...labels);
  bar.addEventListener("input", onFilterChange);
  return bar;
}

// ---- The summary of each tier, and the matrix

const main = document.querySelector("main");
const cards = element("ul", { class: "cards", "aria-label": "Summary" });
const count = element("span", { role: "status" });
const matrix = element("div", {});

/** @type {(title: string, some: readonly Pin[]) => HTMLElement} */
const cardOf = (title, some) => {
  const problems = some.filter(({ status }) => status.isProblem);
  const [most, next] = [...groupBy(problems, ({ dependency }) => dependency.name)]
    .sort(([, a], [, b]) => b.length - a.length);
  const counts = statusCounts(some).map(([status, count]) =>
    span("", symbolOf(status), `${numbers.format(count)} ${status.label}`)
  );
  return element(
    "li",
    {},
    element("h2", {}, title),
    element(
      "p",
      { class: "figure" },
      element("b", {}, numbers.format(problems.length)),
      " ",
      span("", `of ${numbers.format(some.length)} ${words.problem}`),
    ),
    barOf(some),
    element("p", { class: "counts" }, ...counts),
    most && most[1].length > (next?.[1].length ?? 1) && element(
      "p",
      { class: "most" },
      span("quiet", "Most: "),
      `${most[0].slice(ownerEnd(most[0]))} (${numbers.format(most[1].length)})`,
    ),
  );
};

/** @type {(column: string, some: Group<Pin>, room: number) => HTMLElement} */
const cellOf = (column, some, room) => {
  const versions = byVersion(some);
  // When not all fit, the largest group of each status comes before any other.
  const bySize = [...versions].sort((a, b) => b.length - a.length);
  const leaders = [...groupBy(bySize, rankOf)].sort(([a], [b]) => a - b).map(([, [one]]) => one);
  const kept = versions.length > room
    ? [...new Set([...leaders, ...bySize])].slice(0, room - 1)
    : versions;
  const rest = versions.filter((group) => !kept.includes(group)).flat();
  const lines = versions.filter((group) => kept.includes(group)).map((group) =>
    span(
      "version",
      symbolOf(group[0].status),
      element("code", { title: group[0].version }, group[0].version),
      span("spoken", ` ${group[0].status.label} `),
      span("times", `×${numbers.format(group.length)}`),
    )
  );
  if (rest.length > 0) {
    const more = `${versions.length - kept.length} more`;
    lines.push(span("version quiet", more, span("times", `×${numbers.format(rest.length)}`)));
  }
  const [worst, worstCount] = at(statusCounts(some), 0);
  const problems = problemCount(some);
  const badge = problems > worstCount
    ? `${numbers.format(problems)} ${words.problem}`
    : problems > 0 || worstCount < some.length
    ? `${numbers.format(worstCount)} ${worst.label}`
    : worst.label;
  const cell = button(
    problems > 0 ? `cell problem ${worst.tone}` : "cell",
    () => openPanel(column, some),
    span("column", column),
    span("top", span(`badge ${worst.tone}`, badge), span("quiet", targetText(some))),
    span("versions", ...lines),
    worstCount < some.length && barOf(some),
  );
  cell.setAttribute("aria-haspopup", "dialog");
  return cell;
};

/** @type {(some: Group<Pin>, columns: readonly string[], key: "tier" | "folder") => HTMLElement} */
const rowOf = (some, columns, key) => {
  const { name, kind } = some[0].dependency;
  const cells = groupBy(some, (pin) => pin[key]);
  return element(
    "tr",
    {},
    element(
      "th",
      { scope: "row" },
      dependencyName(name),
      span("line quiet", `${kind} · ${counted(some.length, words.item)}`),
    ),
    ...columns.map((column) => {
      const cell = cells.get(column);
      return cell
        ? element("td", {}, cellOf(column, cell, columns.length === 1 ? 12 : 4))
        : element("td", { class: "unused" }, span("spoken", "none"));
    }),
  );
};

/** @type {number | undefined} */
let restTimer;

function render(cellLimit = CELLS_AT_ONCE) {
  clearTimeout(restTimer);
  matrix.removeAttribute("aria-busy");
  const shown = matchingPins();
  const key = controls.columns.value ? "folder" : "tier";
  const byColumn = groupBy(shown, (pin) => pin[key]);
  const columns = (key === "tier" ? data.tiers : folders).filter((name) => byColumn.has(name));
  const rows = [...groupBy(shown, ({ dependency }) => dependency).values()].map((some) => (
    { some, problems: problemCount(some), worst: statuses.indexOf(at(statusCounts(some), 0)[0]) }
  ));
  if (!controls.order.value) rows.sort((a, b) => b.problems - a.problems || a.worst - b.worst);

  main?.classList.toggle("dense", columns.length > MOST_ROOMY_COLUMNS);
  cards.replaceChildren(...columns.map((name) => cardOf(name, byColumn.get(name) ?? [])));
  clear.hidden = filters.every(({ value }) => !value);
  count.textContent = (clear.hidden ? "" : `${numbers.format(shown.length)} of `) +
    `${counted(pins.length, words.item)}, ${counted(rows.length, "dependency", "dependencies")}`;
  if (rows.length === 0) {
    return matrix.replaceChildren(element("p", { class: "nothing" }, "Nothing matches."));
  }
  const titles = ["Dependency", ...columns].map((name) => element("th", { scope: "col" }, name));
  const body = element("tbody", {});
  const step = Math.max(20, Math.floor(cellLimit / Math.max(3, columns.length)));
  /** @param {typeof rows[number]} row */
  const renderRow = ({ some }) => rowOf(some, columns, key);
  // While the user types, only the rows that can be seen are built.
  const first = cellLimit === Infinity ? rows.length : ROWS_IN_SIGHT;
  for (const row of rows.slice(0, first)) body.append(renderRow(row));
  if (rows.length > first) {
    matrix.setAttribute("aria-busy", "true");
    restTimer = setTimeout(() => {
      matrix.append(fillInSteps(body, rows.slice(first), step - first, renderRow));
      matrix.removeAttribute("aria-busy");
    }, TYPING_PAUSE_MS);
  }
  const head = element("thead", {}, element("tr", {}, ...titles));
  const table = element("table", { class: "matrix" }, head, body);
  table.style.setProperty("--columns", String(columns.length));
  table.addEventListener("keydown", moveBetweenCells);
  matrix.replaceChildren(element("div", { class: "frame" }, table));
  fitMatrix();
}

/** A matrix that is wider than the window scrolls in its own frame, under its headings. */
function fitMatrix() {
  const width = matrix.querySelector("table")?.offsetWidth ?? 0;
  matrix.classList.toggle("wide", width > matrix.clientWidth + 1);
}

/** @param {KeyboardEvent} event */
function moveBetweenCells(event) {
  const from = event.target instanceof Element && event.target.closest("td");
  const table = from && from.closest("table");
  const row = from && from.closest("tr");
  /** @type {Record<string, [number, number]>} */
  const steps = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
  const step = steps[event.key];
  if (!table || !row || !step || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  for (let distance = 1;; distance++) {
    const cell = table.rows[row.rowIndex + step[0] * distance]
      ?.cells[from.cellIndex + step[1] * distance];
    const next = cell?.querySelector("button");
    if (!cell || next) return next?.focus();
  }
}

// ---- The pins of one cell

const panel = element("dialog", { "aria-labelledby": "panel-title" });

/** @param {Pin} pin */
function pinLine({ place, name, note, findings }) {
  // Most findings are in the call's own folder, whose path is on the line above.
  const folder = place.slice(0, place.lastIndexOf("/") + 1);
  /** @param {Finding} finding */
  const line = (finding) => {
    const rest = finding.place.slice(folder.length);
    const isBeside = finding.place.startsWith(folder) && !rest.includes("/");
    return findingLine(isBeside ? { ...finding, place: rest } : finding);
  };
  const found = findings.length > MOST_OPEN_FINDINGS
    ? section([counted(findings.length, "finding")], findings, line, false)
    : element("ul", {}, ...findings.map(line));
  return element(
    "li",
    {},
    placeCode(place),
    span("line quiet", note ? `${name} · ${note}` : name),
    findings.length > 0 && element("div", { class: "findings" }, found),
  );
}

/**
 * A list under a line that opens it. It is built when it is first opened.
 *
 * @template Item
 * @param {Child[]} title
 * @param {readonly Item[]} items
 * @param {(item: Item) => HTMLElement} render
 * @param {boolean} isOpen
 */
function section(title, items, render, isOpen) {
  const details = element("details", {}, element("summary", {}, ...title));
  const fill = () => {
    const list = element("ul", { class: "lines" });
    details.append(list, fillInSteps(list, items, LINES_AT_ONCE, render));
  };
  details.open = isOpen;
  if (isOpen) fill();
  else details.addEventListener("toggle", fill, { once: true });
  return details;
}

/**
 * Hundreds of calls usually share a few causes.
 *
 * @param {readonly Pin[]} some
 */
function causesOf(some) {
  const found = some.flatMap((pin) => pin.findings.map((finding) => ({ pin, finding })));
  const causes = [...groupBy(found, ({ finding }) => `${finding.code} ${finding.message}`).values()]
    .map((same) => ({ ...same[0].finding, count: new Set(same.map(({ pin }) => pin)).size }))
    .sort((a, b) => worstFirst(a, b) || b.count - a.count);
  /** @param {typeof causes[number]} cause */
  const causeLine = (cause) => {
    const line = findingLine({ ...cause, place: "", fix: "" });
    line.prepend(span("times", counted(cause.count, words.item)));
    return line;
  };
  const title = [element("b", {}, counted(causes.length, "cause"))];
  return some.length > 1 && causes.length > 0 && section(title, causes, causeLine, true);
}

/** @type {(column: string, some: Group<Pin>) => void} */
const openPanel = (column, some) => {
  const { name, note } = some[0].dependency;
  const facts = [column, counted(some.length, words.item), targetText(some), note].filter(Boolean);
  const versions = byVersion(some).sort((a, b) => rankOf(a) - rankOf(b));
  const isShort = some.length <= 30 || versions.length === 1;
  const sections = versions.map((group) => {
    const [{ status, version }] = group;
    const title = [
      symbolOf(status),
      element("code", {}, version),
      span(`badge ${status.tone}`, status.label),
      span("times", counted(group.length, words.item)),
    ];
    return section(title, group, pinLine, isShort);
  });
  const head = element(
    "div",
    { class: "head" },
    element("h2", { id: "panel-title" }, dependencyName(name)),
    element("p", { class: "quiet" }, facts.join(" · ")),
    button("close", () => panel.close(), "Close"),
  );
  panel.replaceChildren(head, element("div", { class: "body" }, causesOf(some), ...sections));
  panel.showModal();
};

// ---- The page

function diagnosticsSection() {
  const found = data.diagnostics.map(findingOf)
    .sort(worstFirst);
  const counts = [...groupBy(found, ({ severity }) => severity)].map(([severity, { length }]) =>
    severityBadge(severity, counted(length, severity))
  );
  const hasErrors = found.some(({ severity }) => severity === "error");
  const title = [...counts, hasErrors ? "This report may be incomplete." : "from this run"];
  return found.length > 0 && section(title, found, findingLine, pins.length === 0);
}

function legend() {
  const entries = statusesInUse.flatMap((status) => [
    element("dt", {}, symbolOf(status), status.label),
    element("dd", {}, status.meaning),
  ]);
  return element("dl", { class: "legend" }, ...entries);
}

const hint = `Select a cell to see its ${words.item}s.`;
const report = pins.length === 0 ? [] : [
  filterBar(),
  cards,
  element("p", { class: "count" }, count, clear, span("quiet hint", hint)),
  matrix,
  legend(),
  panel,
];
main?.replaceChildren(diagnosticsSection() || "", ...report);
readAddress();

addEventListener("resize", fitMatrix);
addEventListener("hashchange", readAddress);
addEventListener("beforeprint", () => render(Infinity));
addEventListener("keydown", (event) => {
  const isTyping = event.target === search || event.ctrlKey || event.metaKey;
  if (event.key !== "/" || isTyping || panel.open) return;
  event.preventDefault();
  search.select();
  search.focus();
});
// The panel's parts cover it, so an event on the panel itself is on the backdrop.
panel.addEventListener("mousedown", (event) => {
  if (event.target !== panel) return;
  event.preventDefault();
  panel.close();
});
