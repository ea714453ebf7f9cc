// The dialog for one method: its listing with se and RT, and its graph with a region and its junction.
import { brief, fill, html, report, text } from "./elements.js";
import { graph } from "./graph.js";

/** A level with a longer name gets a short one, and a line in the key. */
const LONGEST_LEVEL = 14;

function rowsOf(method) {
  let registers = [];
  return report.listings[method].map(([pc, instruction, line, code, se, changed, next, regions, stack], index) => {
    registers = [...registers];
    for (const [register, level] of changed) registers[register] = text(level);
    return {
      index,
      pc,
      line,
      instruction: text(instruction),
      code: text(code),
      se: text(se),
      registers: se === null ? [] : registers,
      stack: stack?.map(text),
      next: next.map(([tag, to]) => ({ tag: text(tag), to })),
      regions: regions.map(([tag, junction, spans]) => ({ tag: text(tag), junction, spans })),
    };
  });
}

const holds = (region, row) => region.spans.some(([first, last]) => first <= row.index && row.index <= last);

/** The branch to start with: one that the path takes, or the nearest that decides a step, or the first. */
function firstChoice(choices, rows, steps) {
  const taken = (rule) => steps.filter((step) => rule.test(step.rule)).map((step) => step.pc);
  const [tested, thrown] = [taken(/^(if|switch)$/), taken(/^(exception|throw)$/)];
  const stepped = rows.filter((row) => steps.some((step) => step.pc === row.pc));
  const decides = ({ region }) => stepped.some((row) => holds(region, row));
  const onPath = choices.filter(({ row }) => tested.includes(row.pc) || thrown.includes(row.pc));
  return onPath.find(decides) ?? onPath[0] ?? choices.findLast(decides) ?? choices[0];
}

function levels() {
  const short = new Map();
  const chip = (level) => {
    if (level.length > LONGEST_LEVEL && !short.has(level)) short.set(level, `ℓ${short.size + 1}`);
    const isLow = level.split(/[[\]]/).every((part) => part === "" || part === report.lowest);
    return html(isLow ? "span.level" : "span.level.high", { title: level }, short.get(level) ?? level);
  };
  return { chip, key: () => [...short.keys()].map((level) => html("span", chip(level), ` ${level}`)) };
}

function registerTypes(row, chip) {
  const byLevel = new Map();
  const add = (letter) => (level, number) => {
    if (level) byLevel.set(level, `${byLevel.get(level) ?? ""} ${letter}${number}`);
  };
  row.registers.forEach(add(row.stack ? "l" : "v"));
  row.stack?.forEach(add("s"));
  const lowestLast = [...byLevel].sort(([a], [b]) => (a === report.lowest) - (b === report.lowest));
  return lowestLast.map(([level, registers]) => html("span.registers", chip(level), registers));
}

function listing(rows, steps, chip) {
  const body = rows.map((row, index) => {
    const numbers = steps.filter((step) => step.pc === row.pc).map((step) => html("span.number", step.number));
    const isNewLine = row.line !== rows[index - 1]?.line;
    row.role = html("td.role");
    row.element = html(
      row.se === null ? "tr.unreached" : "tr",
      html("td", numbers),
      html("td.figure", isNewLine && row.line),
      html("td.figure", row.pc),
      html("td.instruction", { title: row.instruction }, brief(row.instruction)),
      html("td", row.se === null ? "never" : chip(row.se)),
      html("td", registerTypes(row, chip)),
      row.role,
    );
    return [
      isNewLine && row.code && html("tr.code", html("td", { colspan: 3 }), html("td", { colspan: 4 }, row.code)),
      row.element,
    ];
  });
  const titles = ["step", "line", "pc", "instruction", "se", "RT before it", ""].map((title) => html("th", title));
  return html("table", html("thead", html("tr", titles)), html("tbody", body));
}

/** Marks the chosen branch, its region and its junction on something that stands for some rows. */
function mark({ element, role }, rows, { row: branch, region }) {
  const roles = {
    branch: rows.includes(branch),
    region: holds(region, rows[0]),
    junction: rows[0].index === region.junction,
  };
  for (const [name, isSo] of Object.entries(roles)) element.classList.toggle(name, isSo);
  const names = Object.keys(roles).filter((name) => roles[name]);
  role.textContent = names.includes("branch") ? "branch" : (names[0] ?? "");
}

/** Opens the method of the place `at`. `steps` are those of the path that are in it: `{ number, pc, rule }`. */
export function openMethod(at, steps) {
  const dialog = document.getElementById("method");
  const rows = rowsOf(at.method);
  const choices = rows.flatMap((row) => row.regions.map((region) => ({ row, region })));
  const label = ({ row, region }) =>
    `pc ${row.pc}: ${brief(row.instruction).slice(0, 60)}${region.tag === "normal" ? "" : `, on ${brief(region.tag)}`}`;
  const select = html(
    "select",
    { change: () => choose(choices[select.selectedIndex], true) },
    choices.map((choice) => html("option", label(choice))),
  );
  const junction = html("span", { role: "status" });
  const centre = (element) => element?.scrollIntoView({ block: "center", inline: "center" });
  const reveal = (row) => {
    row.element.scrollIntoView({ block: "center" });
    centre(blocks.find((block) => block.rows.includes(row))?.element);
  };
  const choose = (choice, shouldReveal) => {
    select.selectedIndex = choices.indexOf(choice);
    const end = rows[choice.region.junction];
    junction.textContent = end ? `Its sides meet again at pc ${end.pc}.` : "Its sides never meet: it has no junction.";
    for (const row of rows) mark(row, [row], choice);
    for (const block of blocks) mark(block, block.rows, choice);
    if (shouldReveal) reveal(choice.row);
  };
  const { drawing, blocks } = graph(rows, (block) => {
    const choice = choices.find(({ row }) => row === block.rows.at(-1));
    if (choice) choose(choice, false);
    block.rows[0].element.scrollIntoView({ block: "center" });
  });

  const { chip, key } = levels();
  const table = listing(rows, steps, chip);
  const legend = { branch: "the branch", region: "its region, which it decides", junction: "its junction" };
  fill(
    dialog,
    html(
      "header",
      html("div", html("h2", { id: "method-name" }, at.name), html("code.faint", text(at.method))),
      html("button", { type: "button", click: () => dialog.close() }, "Close"),
    ),
    choices.length === 0
      ? html("p.tools", "Nothing branches in this method, so it has no regions.")
      : html(
          "div.tools",
          html("label", "Branch ", select),
          junction,
          Object.entries(legend).map(([name, words]) => html(`span.legend.${name}`, words)),
        ),
    html(
      "div.views",
      html("div.graph", { tabindex: 0, role: "group", "aria-label": "Graph" }, drawing),
      html("div.listing", { tabindex: 0, role: "group", "aria-label": "Listing" }, table),
    ),
    html(
      "p.key",
      html(
        "span",
        "se is the level of whether an instruction runs, and RT that of each register, over all calls. A dashed edge is an exception.",
      ),
      key(),
    ),
  );
  dialog.showModal();
  if (choices.length > 0) choose(firstChoice(choices, rows, steps), false);
  reveal(rows.find((row) => row.pc === at.pc) ?? rows[0]);
}
