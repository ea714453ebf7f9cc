// The page itself: the summary, the filters, the list of findings, and the path of the chosen one.
import { add, brief, count, fill, html, place, report, runs, text } from "./elements.js";
import { openMethod } from "./method.js";

/** Long lists grow by this many at a time. */
const PAGE_SIZE = 200;

/** A path through more methods than this is folded. */
const MOST_UNFOLDED = 5;

/** How many causes, and how many sources of one category, are shown at first. */
const MOST_CAUSES = 4;
const MOST_NAMED = 3;

const CHANNELS = {
  data: "The sink gets the secret, or something computed from it.",
  branch: "A test of the secret decides what the sink gets, or whether it is reached.",
  exception: "Whether the secret causes an exception decides what the sink gets, or whether it is reached.",
};

const byId = (id) => document.getElementById(id);
const filters = byId("filters").elements;
const sorted = (values) => [...new Set(values)].sort();
const where = ({ file, line, pc }) => (file && line !== null ? `${file.split("/").pop()}:${line}` : `pc ${pc}`);
const shortName = (at) => at.name.split(".").slice(-2).join(".");

/** The findings that pass the filters, and the index of the chosen one among them. */
let shown = [];
let chosen = 0;

/** Adds `items` to `parent` a page at a time. Returns a function that adds all up to an index. */
function paged(parent, items, render) {
  let length = 0;
  const more = html("button.more", { type: "button" });
  const grow = (index) => {
    if (index < length) return;
    const end = Math.min(items.length, index + PAGE_SIZE);
    more.before(
      add(
        new DocumentFragment(),
        items.slice(length, end).map((item, at) => render(item, length + at)),
      ),
    );
    length = end;
    more.textContent = `Show more of the other ${items.length - length}`;
    more.hidden = length === items.length;
  };
  more.addEventListener("click", () => grow(length));
  parent.append(more);
  grow(0);
  return grow;
}

function showNotes() {
  const [passes, outcome] = report.gate ?? [];
  const gate =
    outcome &&
    html(passes ? "p.note.good" : "p.note.bad", html("strong", passes ? "Gate passed: " : "Gate failed: "), outcome);
  fill(
    byId("notes"),
    gate,
    report.notes.map((note) => html("p.note", note[0].toUpperCase() + note.slice(1))),
  );
}

/** A button that lists the findings from `source` to `sink`. */
function cellButton(tone, source, sink, label, content) {
  const click = () => {
    byId("filters").reset();
    [filters.category.value, filters.sink.value] = [source, sink];
    showList();
    byId("findings").scrollIntoView();
    focusChosen();
  };
  return html(`button.${tone}`, { type: "button", click, title: label, "aria-label": label }, content);
}

function table(sources, sinks, cell) {
  const head = html(
    "tr",
    html("td"),
    sinks.map((sink) => html("th", { scope: "col" }, sink)),
  );
  const rows = sources.map((source) =>
    html(
      "tr",
      html("th", { scope: "row" }, source),
      sinks.map((sink) => cell(source, sink)),
    ),
  );
  return html("div.scroll", html("table", head, rows));
}

const byPair = (rows) => new Map(rows.map(([source, sink, ...rest]) => [`${source}\n${sink}`, rest]));

/** For a policy of plain levels, which has no cells. */
function showLevels() {
  if (report.levels.length === 0) return add(byId("matrix"), html("p", "No flow that the policy forbids was found."));
  const [sources, sinks] = [0, 1].map((column) => sorted(report.levels.map((cell) => cell[column])));
  const calls = byPair(report.levels);
  const cell = (source, sink) => {
    const [data, others] = calls.get(`${source}\n${sink}`) ?? [];
    if (data === undefined) return html("td.faint", "–");
    const label = `${source} to ${sink}: ${data} as data, ${others} otherwise`;
    const figures = [data > 0 && html("strong", data), others > 0 && html("span", `+${others}`)];
    return html("td", cellButton(data > 0 ? "data" : "branch", source, sink, label, figures));
  };
  const legend = "Sink calls that get it as data, + those that only a branch or an exception tells.";
  add(byId("matrix"), table(sources, sinks, cell), html("p.faint", legend));
}

function showMatrix() {
  if (report.cells.length === 0) return showLevels();
  const [sources, sinks] = [0, 1].map((column) => [...new Set(report.cells.map((cell) => cell[column]))]);
  const cells = byPair(report.cells);
  const statuses = (source) => sinks.map((sink) => cells.get(`${source}\n${sink}`)[0]);
  const isProved = (source) => statuses(source).every((status) => status === "proved");
  const hasData = (source) => statuses(source).includes("data");
  const open = sources.filter((source) => !isProved(source)).sort((a, b) => hasData(b) - hasData(a));
  const cell = (source, sink) => {
    const [status, allowed, reason, findings] = cells.get(`${source}\n${sink}`);
    const name = allowed && status !== "proved" ? `${status}*` : status;
    const label = `${source} to ${sink}: ${status}${reason ? `, since ${reason}` : ""}`;
    if (findings === 0) return html(status === "proved" ? "td.proved" : "td.faint", { title: label }, name);
    const tone = { data: "data", implicit: "branch" }[status] ?? "unknown";
    return html("td", cellButton(tone, source, sink, label, status === "data" ? html("strong", name) : name));
  };
  const proved = sources.filter(isProved);
  const legend =
    "Data: a flow was traced. Proved: there is none. Implicit: at most a branch or an exception tells. *: allowed.";
  add(
    byId("matrix"),
    open.length > 0 && table(open, sinks, cell),
    proved.length > 0 && html("p", html("strong.proved", "Proved: "), `no sink gets ${proved.join(", ")}.`),
    open.length > 0 && html("p.faint", legend),
  );
}

function showBasis() {
  const reasons = runs(
    [...report.gaps].sort(([a], [b]) => a - b),
    ([reason]) => reason,
  ).sort((a, b) => b.length - a.length);
  const gap = ([, number, accepted]) => {
    const at = place(number);
    return html("li", html("code", at.name), ` (${where(at)})`, accepted && ", accepted");
  };
  const reason = (gaps) => {
    const list = html("ul");
    paged(list, gaps, gap);
    return html("details", html("summary", html("strong", gaps.length), ` ${text(gaps[0][0])}`), list);
  };
  const assumptions = html("ul");
  paged(assumptions, report.assumptions, (assumption) => html("li", assumption));
  const open = (isOpen) => ({ open: isOpen ? "" : null });
  const cause = ([number, reason, findings, entry]) => {
    const at = place(number);
    return html(
      "details",
      html(
        "summary",
        html("strong", findings),
        " ",
        html("code", { title: at.name }, shortName(at)),
        ` (${where(at)}): `,
        html("span.faint", brief(text(reason))),
      ),
      at.code && html("pre", at.code),
      entry.length > 0 && [html("p", "This policy accepts them:"), html("pre.faint", entry.join("\n"))],
    );
  };
  add(
    byId("basis"),
    report.causes.length > 0 &&
      html(
        "details",
        open(true),
        html("summary", html("strong", count(report.causes.length, "cause")), " of the untraced violations"),
        report.causes.slice(0, MOST_CAUSES).map(cause),
        report.causes.length > MOST_CAUSES &&
          html("details", html("summary", "the others"), report.causes.slice(MOST_CAUSES).map(cause)),
      ),
    reasons.length === 0
      ? html("p", "No gaps: all the code that is reached was analysed.")
      : html(
          "details",
          open(true),
          html("summary", html("strong", count(report.gaps.length, "gap")), ", where code could not be analysed"),
          reasons.map(reason),
        ),
    html(
      "details",
      open(report.findings.length === 0),
      html("summary", html("strong", count(report.assumptions.length, "assumption")), ", which the verdict trusts"),
      assumptions,
    ),
  );
}

function fillFilters() {
  // A package stands for those under it too.
  const parents = (name) => name.split(".").map((_, end, parts) => parts.slice(0, end + 1).join("."));
  const options = {
    channel: Object.keys(CHANNELS),
    category: sorted(report.findings.flatMap((finding) => finding.flows.map(([, source]) => text(source)))),
    sink: sorted(report.findings.map((finding) => finding.sink)),
    package: sorted(report.findings.flatMap((finding) => parents(finding.package))).filter(Boolean),
  };
  for (const [name, values] of Object.entries(options)) {
    fill(
      filters[name],
      html("option", { value: "" }, "all"),
      values.map((value) => html("option", { value }, value)),
    );
  }
}

/** For each place that a search has met, the text that is searched. */
const searched = [];

function passes(finding) {
  const [channel, category, sink, prefix] = ["channel", "category", "sink", "package"].map(
    (name) => filters[name].value,
  );
  const word = filters.search.value.trim().toLowerCase();
  const has = (number) => {
    searched[number] ??= `${place(number).name} ${brief(place(number).instruction)}`.toLowerCase();
    return searched[number].includes(word);
  };
  // With a category, the channel is the one on which that category arrives.
  const first = category ? finding.flows.find(([, source]) => text(source) === category) : finding.flows[0];
  return (
    (!category || first) &&
    (!channel || (first ? text(first[0]) : finding.channel) === channel) &&
    (!sink || finding.sink === sink) &&
    (!prefix || `${finding.package}.`.startsWith(`${prefix}.`)) &&
    (!word || finding.id.startsWith(word) || finding.path.some(([number]) => has(number)))
  );
}

/** The category that the path starts from, and a remark on how many others arrive on its channel. */
function origin(finding, remark) {
  const [sources, start] = [finding.sources.split(", "), text(finding.path[0][2]).split(" ≤ ")[0]];
  return sources.length > 1 && sources.includes(start) ? start + remark(sources.length - 1) : finding.sources;
}

let growList = () => {};

function showList(id) {
  shown = report.findings.filter(passes);
  const all = count(report.findings.length, "finding");
  byId("count").textContent = shown.length === report.findings.length ? all : `${shown.length} of ${all}`;
  const entry = (finding, index) => {
    const at = place(finding.place);
    // A key press is a click without a count, and moves on to the path.
    const click = (event) => {
      chooseFinding(index, true);
      if (event.detail === 0) byId("finding").focus();
    };
    return [
      finding.group !== shown[index - 1]?.group && html("h3", text(finding.group)),
      html(
        `button.entry.${finding.doubtful ? "unknown" : finding.channel}`,
        { type: "button", id: `entry-${index}`, tabindex: -1, click },
        html("strong", `${origin(finding, (others) => ` +${others}`)} → ${finding.sink}`),
        html("span", `${finding.call ?? finding.rule} in ${shortName(at)}`),
        html(
          "span.faint",
          `${finding.witness ? "confirmed · " : ""}${finding.traced ? "traced" : finding.channel} · ${where(at)} · ${count(finding.path.length, "step")}`,
        ),
      ),
    ];
  };
  growList = paged(fill(byId("list")), shown, entry);
  byId("list").scrollTop = 0;
  if (shown.length === 0) fill(byId("finding"), html("p.faint", "No finding passes these filters."));
  else
    chooseFinding(
      Math.max(
        0,
        shown.findIndex((finding) => finding.id === id),
      ),
      false,
    );
}

function chooseFinding(index, isByHand) {
  const set = (isChosen) => {
    byId(`entry-${chosen}`)?.setAttribute("aria-current", isChosen);
    byId(`entry-${chosen}`)?.setAttribute("tabindex", isChosen ? 0 : -1);
  };
  set(false);
  chosen = Math.min(Math.max(index, 0), shown.length - 1);
  growList(chosen);
  set(true);
  showFinding(shown[chosen]);
  if (!isByHand) return;
  history.replaceState(null, "", `#${shown[chosen].id}`);
  if (byId("finding").getBoundingClientRect().top < 0) byId("findings").scrollIntoView();
}

const focusChosen = () => byId(`entry-${chosen}`)?.focus();

function showFinding(finding) {
  const at = place(finding.place);
  const steps = finding.path.map(([number, rule, constraint, reason], index) => {
    const at = place(number);
    return { at, pc: at.pc, number: index + 1, rule: text(rule), constraint: text(constraint), reason: text(reason) };
  });
  const origins = sorted(finding.flows.map(([, source]) => text(source))).map((source) => {
    const flows = finding.flows.filter((flow) => text(flow[1]) === source);
    const from = sorted(flows.map((flow) => text(flow[2])).filter(Boolean));
    return html(
      "div",
      html(`span.tag.${text(flows[0][0])}`, text(flows[0][0])),
      ` ${source}`,
      from.length > 0 && html("span.faint", ` from ${from.slice(0, MOST_NAMED).join(", ")}`),
      from.length > MOST_NAMED &&
        html("span.faint", { title: from.slice(MOST_NAMED).join(", ") }, ` and ${from.length - MOST_NAMED} more`),
    );
  });
  const fact = (name, ...value) => [html("dt", name), html("dd", value)];
  const [causePlace, , causeCount] = report.causes[finding.cause] ?? [];
  const cause = causeCount && place(causePlace);
  fill(
    byId("finding"),
    html(
      "h2",
      `${origin(finding, () => "")} ${finding.doubtful ? "may flow" : "flows"} to ${finding.sink}`,
      finding.witness && html("span.tag.bad", "confirmed"),
      finding.accepted && html("span.tag", "accepted"),
    ),
    html(
      "p",
      finding.call && ["Through ", html("code", finding.call), ", in "],
      html("code", at.name),
      ` (${where(at)}). ${CHANNELS[finding.channel]}`,
    ),
    finding.doubtful &&
      !finding.witness &&
      html("p.note", "The typing cannot rule this out, but no flow of data was traced. It may well be a false alarm."),
    finding.pooled &&
      !finding.doubtful &&
      !finding.witness &&
      html(
        "p.note",
        "This path goes through objects that the analysis does not tell apart, so it may well be a false alarm.",
      ),
    html(
      "dl",
      finding.sender && fact("Network", finding.sender),
      cause &&
        fact(
          "Cause",
          html("code", shortName(cause)),
          ` (${where(cause)}), shared with ${count(causeCount - 1, "other violation")}`,
        ),
      fact("Reached by", origins),
      fact(
        "Needs",
        html("code", { title: finding.constraint }, brief(finding.constraint)),
        html("span.faint", ` by the rule ${finding.rule}`),
      ),
      fact("Found", `${finding.found.replaceAll("+", " + ")}, where ${finding.policy} allows ${finding.allowed}`),
      finding.suggestion && fact("To accept it", html("code", finding.suggestion)),
      fact("Fingerprint", html("code", finding.id)),
    ),
    finding.witness && witness(finding.witness),
    html("h3", `The path, in ${count(steps.length, "step")}`),
    foldedPath(steps, cause),
  );
}

/** The methods of a path. Of a long one, all but those at its ends and at its cause are shown when asked for. */
function foldedPath(steps, cause) {
  const stays = runs(steps, (step) => step.at.method);
  const hasCause = (stay) => stay.some(({ at }) => at.method === cause?.method && at.pc === cause.pc);
  const isEnd = (index) => index < 1 || index >= stays.length - 2;
  const isShown = (stay, index) => stays.length <= MOST_UNFOLDED || isEnd(index) || hasCause(stay);
  const shownStays = new Set(stays.filter(isShown));
  const draw = (stay) => methodOnPath(stay, steps);
  const part = (run) => {
    if (shownStays.has(run[0]) || run.length === 1) return run.map(draw);
    const summary = `${count(run.flat().length, "step")} in ${count(run.length, "method")}, from ${shortName(run[0][0].at)}`;
    const fold = html("details", html("summary", summary));
    fold.addEventListener("toggle", () => paged(fold, run, draw), { once: true });
    return fold;
  };
  return html("div.path", runs(stays, (stay) => shownStays.has(stay)).map(part));
}

function witness([observer, runs]) {
  const run = ([lines, command], index) =>
    html(
      "section",
      html("h4", `Run ${index + 1}`),
      lines.map((line) => html("pre", { title: line }, brief(line))),
      html("pre.faint", `$ ${command}`),
    );
  return [html("h3", `Two runs that agree on every input that ${observer} sees`), html("div.witness", runs.map(run))];
}

/** The steps that the path takes in one method before it moves on, under the source line of each. */
function methodOnPath(stay, steps) {
  const { at } = stay[0];
  const click = () =>
    openMethod(
      at,
      steps.filter((step) => step.at.method === at.method),
    );
  const step = ({ number, rule, constraint, reason, at }, index, line) =>
    html(
      number === 1 || number === steps.length ? "li.end" : "li",
      html("span.number", number),
      html(
        "div",
        at.pc !== line[index - 1]?.at.pc &&
          html("code.instruction", { title: at.instruction }, html("span.faint", `${at.pc}: `), brief(at.instruction)),
        html(
          "div",
          brief(reason),
          " ",
          html("span.formal", { title: report.rules[rule] ?? null }, `${rule}: ${brief(constraint)}`),
        ),
      ),
    );
  const line = (line) => [
    line[0].at.code && html("pre", html("span.faint", `${line[0].at.line}  `), line[0].at.code),
    html("ol", line.map(step)),
  ];
  return html(
    "section",
    html(
      "header",
      html("h4", { title: text(at.method) }, at.name, html("span.faint", { title: at.file }, ` ${where(at)}`)),
      report.listings[at.method]
        ? html("button", { type: "button", click }, "Listing and graph")
        : html("span.faint", { title: "dexcert infer --method lists it" }, "not listed, for size"),
    ),
    runs(stay, (step) => step.at.line).map(line),
  );
}

function onKey(event) {
  const isTyping = event.target.matches("input, select");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || byId("method").open) return;
  const inList = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, Home: -Infinity, End: Infinity };
  const move = { j: 1, k: -1, ...(byId("list").contains(event.target) ? inList : {}) }[event.key];
  if (event.key === "/") filters.search.focus();
  else if (move && shown.length > 0) {
    chooseFinding(chosen + move, true);
    focusChosen();
  } else return;
  event.preventDefault();
}

function switchTheme() {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

function followLink() {
  byId("filters").reset();
  showList(location.hash.slice(1));
  if (location.hash.slice(1) === shown[chosen]?.id) focusChosen();
}

byId("version").textContent = `dexcert ${report.version}`;
byId("theme").addEventListener("click", switchTheme);
byId("findings").hidden = report.findings.length === 0;
byId("filters").addEventListener("input", () => showList());
byId("filters").addEventListener("submit", (event) => {
  event.preventDefault();
  focusChosen();
});
byId("filters")
  .querySelector("[type=reset]")
  .addEventListener("click", () => {
    byId("filters").reset();
    showList();
  });
addEventListener("keydown", onKey);
addEventListener("hashchange", followLink);
showNotes();
showMatrix();
showBasis();
fillFilters();
followLink();
