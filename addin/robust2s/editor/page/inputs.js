// The Uncertainty and Options tabs.

import { button, card, choice, h, labelled, ticked } from "./dom.js";
import { cellLink } from "./navigation.js";
import { change, draft, setDraft, store, tell } from "./store.js";

const ROWS_AT_A_TIME = 25;
const COLUMNS = {
  mean: ["Mean", ""],
  mean_min: ["Mean, at least", "any"],
  mean_max: ["Mean, at most", "any"],
  stdev_max: ["Spread", "unlimited"],
  second_moment_max: ["Mean square", "unlimited"],
  z_min: ["Least", "unlimited"],
  z_max: ["Greatest", "unlimited"],
  integer: ["Whole number"],
  min: ["Least", ""],
  max: ["Greatest", "unlimited"],
};
const SEASONS = [["", "no season"], ["7", "a week of days (7 rows)"], ["4", "a year of quarters (4 rows)"],
  ["12", "a year of months (12 rows)"], ["52", "a year of weeks (52 rows)"]];

const setting = (name) => store.state.settings[name].text;
const setValues = (values) => change("set", { values });
const isOn = (text) => ["TRUE", "1", "YES"].includes(text.toUpperCase());
const percent = (text) => `${Number((text * 100).toPrecision(10))}%`;
/** With a value from the workbook that is none of the usual ones. */
const including = (options, value, text) => (options.some(([each]) => each === value) ? options : [...options, [value, text]]);

function faultAt(cell) {
  const holds = ({ area }) => area?.sheet === cell.sheet && area.top === cell.top && area.left === cell.left;
  return cell && store.check?.faults.find(holds)?.message;
}

function field(id, entry, label, placeholder, entered) {
  const fault = faultAt(entry.cell);
  const why = entry.formula ? `A formula: =${entry.formula}` : entry.follows ? "Follows its cell, until you type here" : null;
  return h("input", {
    id, type: "text", inputmode: "decimal", autocomplete: "off", value: entry.text, placeholder,
    class: entry.follows && "follows", readonly: Boolean(entry.formula), title: fault ?? why,
    "aria-label": label, "aria-invalid": Boolean(fault),
    onchange: ({ target }) => {
      target.defaultValue = target.value;
      entered(target.value);
    },
  });
}

export const draftField = (name, placeholder, usually) =>
  h("input", { id: name, type: "text", autocomplete: "off", value: draft(name, usually), placeholder,
    oninput: (event) => setDraft(name, event.target.value) });

function table(axis) {
  const { rows, columns, count } = store.state.tables[axis], shown = draft(`rows_${axis}`, ROWS_AT_A_TIME);
  const about = (name) => COLUMNS[name] ?? COLUMNS[name.slice(2)];
  const names = Object.keys(columns).sort((a, b) => Object.values(COLUMNS).indexOf(about(a)) - Object.values(COLUMNS).indexOf(about(b)));

  function control(name, row) {
    const isAll = row === null, [heading, blank] = about(name), label = isAll ? "all rows" : rows[row].label;
    if (!columns[name]) return h("span.advice", { title: `See ${name} in the workbook` }, "in the sheet");
    const id = `${name}-${row ?? "all"}`, entry = isAll ? { text: "" } : columns[name][row];
    const enter = (value) => change("enter", { name, row, label, value });
    if (name.endsWith("integer")) {
      const checked = isAll ? columns[name].every((each) => isOn(each.text)) : isOn(entry.text);
      return h("input", { id, type: "checkbox", checked, disabled: Boolean(entry.formula), "aria-label": `${heading}, ${label}`,
        onchange: (event) => enter(event.target.checked) });
    }
    return field(id, entry, `${heading}, ${label}`, isAll ? "" : store.check?.used?.[name]?.[row] || blank, enter);
  }

  const line = (row) => h("tr", { class: row === null && "all" },
    h("th", { scope: "row" }, row === null ? "Set for all" : [rows[row].label, " ", rows[row].cell && cellLink(rows[row].cell)]),
    names.map((name) => h("td", control(name, row))));
  return [
    h("table.entry", { id: `table-${axis}` },
      h("thead", h("tr", h("td"), names.map((name) => h("th", { scope: "col" }, about(name)[0])))),
      h("tbody", rows.slice(0, shown).map((_, row) => line(row)), count > 2 && line(null))),
    shown < rows.length && button(`Show more of the ${count.toLocaleString("en")}`, () => setDraft(`rows_${axis}`, shown * 4)),
    shown >= rows.length && count > rows.length && h("p.advice", "The other rows are in the workbook."),
  ];
}

function useSelection(name) {
  const areas = store.view.selection;
  return areas.length ? change("range", { name, areas }) : tell("Select the table's cells first.", true);
}

export function uncertaintyPanel() {
  const { count } = store.state.tables.z;
  if (!count) return card("moments", "Nothing is uncertain yet", "Select the cells that you do not know yet, and press Uncertain.");
  const advice = "You need no distribution. The spread is the standard deviation, at most: an amount, or a share of the mean such as 20%.";
  return [card("moments", "What you know of each", advice, table("z")), history(), count > 1 && dependence()];
}

function history() {
  const areas = store.state.ranges.z_history, read = store.check?.history;
  if (!areas.length) {
    return card("history", "Past figures", "Select a table with a row for each period and a column for each quantity. It fills in blank means and spreads.",
      h("div.buttons", button("Use the selection as history", () => useSelection("z_history"))));
  }
  const span = read?.first ? `, ${read.first} to ${read.last}` : "";
  const [period, confidence] = [setting("history_period").replace(/^1$/, ""), setting("history_confidence")];
  const margins = [["", "take them as they are"], ...["0.8", "0.9", "0.95"].map((level) => [level, `widen them to be ${percent(level)} sure`])];
  return card("history", "Past figures", "They fill in the blank means and spreads, shown in grey. A figure that you type wins.",
    h("ul.areas", h("li", areas.map(cellLink), h("span.label", read ? `${read.rows} rows${span}` : ""),
      button("×", () => change("range", { name: "z_history", areas: [] }), { class: "remove", "aria-label": "Stop using the history" }))),
    labelled("The pattern repeats with", choice("history_period", including(SEASONS, period, `${period} rows`), period,
      (value) => setValues({ history_period: value || null }))),
    labelled("Its means and spreads are estimates:", choice("history_confidence", including(margins, confidence, `${percent(confidence)} sure`),
      confidence, (value) => setValues({ history_confidence: value || null }))),
    ticked("There is a trend", isOn(setting("history_trend")), (event) => setValues({ history_trend: event.target.checked || null }), { id: "history_trend" }));
}

function dependence() {
  const matrix = store.state.ranges.correlation, text = setting("correlation");
  const stated = matrix.length ? "table" : text.toLowerCase() === "history" ? "history" : text === "" ? "any" : Number(text) ? "one" : "none";
  const kinds = [["any", "in any way (safest)"], ["none", "not at all: they are uncorrelated"], ["one", "with one correlation for all pairs"],
    ...(store.state.ranges.z_history.length || stated === "history" ? [["history", "as in the past figures"]] : []),
    ["table", "as in the selected table of correlations"]];
  const chosen = (kind) => kind === "table" ? useSelection("correlation")
    : setValues({ correlation: { any: null, none: "0", one: "0.5", history: "history" }[kind] });
  return card("dependence", "How they move together", "Unless you say more, the plan guards against all of them going wrong at once.",
    labelled("They may move together", choice("correlation-kind", kinds, stated, chosen)),
    stated === "one" && labelled("Correlation, from −1 to 1", field("correlation", store.state.settings.correlation, null, "", (value) => setValues({ correlation: value }))),
    matrix.length > 0 && h("ul.areas", h("li", matrix.map(cellLink))),
    totals());
}

function totals() {
  const { totals, tables: { z } } = store.state;
  if (!totals) return h("p.advice", "The limits on totals are in the workbook's own group_matrix.");
  const left = draft("left_out", []), members = [...Array(z.count).keys()].filter((index) => !left.includes(index));
  const toggle = (index) => setDraft("left_out", left.includes(index) ? left.filter((each) => each !== index) : [...left, index]);
  const add = (event) => {
    event.preventDefault();
    change("add_total", { label: draft("total_label"), limit: draft("total_limit"), members });
  };
  const listed = (total, index) => h("li",
    h("span.label", { title: total.parts.join(" + ") }, `${total.label} has a spread of at most ${total.limit} (${total.parts.join(" + ")})`),
    button("×", () => change("remove_total", { index }), { class: "remove", "aria-label": `Remove the limit on ${total.label}` }));
  return [
    h("ul.areas", { id: "totals" }, totals.map(listed)),
    h("details", { id: "new-total" }, h("summary", "Limit how much a total varies"),
      h("form", { onsubmit: add },
        h("div.members", { role: "group", "aria-label": "The total of" }, z.rows.map((row, index) => ticked(row.label, !left.includes(index), () => toggle(index)))),
        labelled("Call it", draftField("total_label", "Total")),
        labelled("Its spread is at most", draftField("total_limit", "40, or 8%")),
        h("div.buttons", h("button", "Add this limit")))),
  ];
}

export function optionsPanel() {
  const { x, y } = store.state.tables, advice = "Unless the model says otherwise, a decision is at least 0, and may be a fraction.";
  return [
    x.count > 0 && card("now", "Decided now", advice, table("x")),
    y.count > 0 && card("later", "Decided later", null, table("y")),
    risk(),
    solving(),
  ];
}

function risk() {
  const [weight, level] = [setting("risk_weight").replace(/^0$/, ""), setting("risk_level") || "0.95"];
  const weights = [["", "the average outcome"], ["0.25", "mostly the average, a quarter the bad outcomes"],
    ["0.5", "half the average, half the bad outcomes"], ["1", "the bad outcomes alone"]];
  const levels = [5, 10, 20, 100].map((count) => [String(1 - 1 / count), `the worst 1 in ${count}`]);
  return card("risk", "Bad outcomes", "A plan that weighs them gives up some of the average to make them milder.",
    labelled("Plan for", choice("risk_weight", including(weights, weight, `${percent(weight)} on the bad outcomes`), weight,
      (value) => setValues({ risk_weight: value || null }))),
    weight !== "" && labelled("Bad means", choice("risk_level", including(levels, level, `the worst ${percent(1 - level)}`), level,
      (value) => setValues({ risk_level: value }))));
}

function solving() {
  const methods = [["robust", "the best guarantee (usual)"], ["scenarios", "the best plan for the past figures or scenarios"],
    ["ldr", "a quick, cautious guarantee from a linear rule"], ["paper", "the paper's bound, with no plan"]];
  return card("solving", "Solving", "These hold for this page only.",
    labelled("Look for", choice("method", methods, draft("method", "robust"), (value) => setDraft("method", value))),
    labelled("Seconds, at most", draftField("time_limit", "60")),
    labelled("Stop when the bounds are within", draftField("gap", "0.01%")));
}
