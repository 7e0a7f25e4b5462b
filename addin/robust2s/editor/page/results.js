// The Results and What if tabs: a job's progress, and then its report.

import { button, card, choice, h, labelled } from "./dom.js";
import { local, selectedContent } from "./grid.js";
import { draftField } from "./inputs.js";
import { nextMarks } from "./roles.js";
import { ask, change, draft, isRunning, set, setDraft, start, store, tell, watchJobs } from "./store.js";

const MOST_ROWS = 300;

export function solve() {
  const missing = !store.waiting && nextMarks();
  if (missing) return void (set({ tab: "cells" }), tell(`Before solving, mark ${missing}.`, true));
  set({ tab: "results" });
  start("solve");
}

export const stop = () => ask("stop").catch(() => {});

export function resultsPanel() {
  if (store.jobs.solve) return job("solve");
  return card("unsolved", "No plan yet", "Solve finds the plan with the best guaranteed average, and proves that guarantee.",
    h("div.buttons", button("Solve", solve, { class: "primary", disabled: isRunning() })));
}

function job(kind) {
  const shown = store.jobs[kind];
  if (!shown) return null;
  if (shown.running) return progress(kind, shown);
  if (shown.error) return h("p.warning", { id: `${kind}-error` }, shown.error);
  const isStale = store.check?.stale.includes(kind);
  const save = () => change("save", { kind }).then(watchJobs);
  const text = store.state.file ? `Save the report in ${store.state.file}` : kind === "solve" ? "Put the plan and report in the workbook" : "Put this in the workbook";
  const saving = isStale ? null : shown.saved ? h("span.saved", "✓ The report is in the workbook.") : button(text, save, { class: "primary" });
  return h("article.report", { id: `${kind}-report`, class: isStale && "stale" },
    isStale && h("p.warning", "Out of date: the model has changed since this was worked out."),
    report(shown.report, saving),
    kind === "solve" && shown.progress && h("details.card", h("summary", "How the bounds closed in"), bounds(shown)));
}

function bounds({ progress, chart: drawn, maximise }) {
  const [guaranteed, best] = maximise ? progress.bounds : [...progress.bounds].reverse();
  const figure = (label, text) => h("div.key", h("span", label), h("strong", text ?? "none yet"));
  return [h("div.keys", figure(`Guaranteed ${maximise ? "profit" : "cost"}`, guaranteed), figure("Best possible", best), figure("Gap", progress.gap)), drawn && chart(drawn)];
}

function progress(kind, shown) {
  const { done, total } = shown.progress ?? {};
  return card(`${kind}-progress`, `${shown.stopping ? "Stopping" : "Solving"}, ${shown.seconds.toFixed(0)} s`,
    "Stop keeps the best so far, with what has been proven of it." + (kind === "solve" ? " Once the bounds meet, the report takes a few seconds more." : ""),
    h("progress", total ? { max: total, value: done } : {}),
    total ? h("p", `${done} of ${total} solved`) : shown.progress && bounds(shown),
    h("div.buttons", button("Stop", stop, { disabled: shown.stopping })));
}

function report({ title, subtitle, sections }, saving) {
  const section = ({ heading, appendix, parts }) => appendix
    ? h("details.card", h("summary", heading), parts.map(part))
    : h("section.card", heading && h("h2", heading), parts.map(part));
  return [h("header", h("div", h("h1", title), h("p.advice", subtitle)), saving), sections.map(section)];
}

function part(shown) {
  if (shown.type === "key") return h("div.key.wide", h("span", shown.label), h("strong", shown.text));
  if (shown.type === "text") return h("p", { class: shown.style }, shown.text);
  if (shown.type === "chart") return chart(shown);
  const line = ({ style, cells: [label, ...figures] }) => h("tr", { class: style }, h("th", { scope: "row" }, label), figures.map((text) => h("td", text)));
  return h("div.scrolling", { tabindex: shown.header.length > 6 ? 0 : null },
    h("table.figures", h("thead", h("tr", shown.header.map((text) => h("th", { scope: "col" }, text)))), h("tbody", shown.rows.slice(0, MOST_ROWS).map(line))),
    shown.rows.length > MOST_ROWS && h("p.note", `The saved report has all ${shown.rows.length} rows.`));
}

function chart({ title, image, legend }) {
  const entry = ([name, colour]) => h("li", h("i", { style: { background: colour } }), name);
  return image && h("figure", h("figcaption", title), h("img", { src: image, alt: title }), legend.length > 1 && h("ul.legend", legend.map(entry)));
}

/** What can be varied: its spelling for robust2s, its text, and the value that it has now. */
function targets() {
  const { rows, columns } = store.state.tables.z, [area] = store.view.selection, content = selectedContent();
  const isMarked = Object.values(store.state.roles).flat().some((each) =>
    each.sheet === area?.sheet && each.top <= area.top && area.top <= each.bottom && each.left <= area.left && area.left <= each.right);
  const isFixed = content && Number.isFinite(Number(content)) && (store.state.matrices || !isMarked);
  const sheet = isFixed && (/^\w+$/.test(area.sheet) ? area.sheet : `'${area.sheet.replaceAll("'", "''")}'`);
  const found = isFixed ? [[`${sheet}!${local(area)}`, `the selected cell, ${local(area)}`, content]] : [];
  found.push(["spread_scale", "all spreads, times a factor", 1]);
  for (const [name, text] of [["mean", "the mean"], ["stdev_max", "the spread"]]) {
    rows.slice(0, 200).forEach(({ label }, index) => {
      found.push([`${name}[${store.check?.keys?.[index] ?? index + 1}]`, `${text} of ${label}`, store.check?.used?.[name][index] ?? columns[name]?.[index].text]);
    });
  }
  return [...found, ["risk_weight", "the weight on bad outcomes", null]];
}

export function whatIfPanel() {
  const options = targets(), [first] = options;
  // A choice stands until another cell is selected.
  const [target, , now] = (draft("vary_beside") === first[0] && options.find(([each]) => each === draft("vary"))) || first;
  const factors = target === "spread_scale" ? [0.5, 0.75, 1, 1.25, 1.5] : [0.8, 0.9, 1, 1.1, 1.2];
  const usual = (Number(now) ? factors.map((factor) => Number((factor * now).toPrecision(6))) : [0, 0.25, 0.5, 0.75, 1]).join(", ");
  const values = draftField(`values of ${target}`, "", usual);
  values.id = "values";
  const run = (event) => {
    event.preventDefault();
    start("what_if", { vary: [`${target}=${draft(`values of ${target}`, usual)}`] });
  };
  const chosen = (value) => set({ drafts: { ...store.view.drafts, vary: value, vary_beside: first[0] } });
  return [
    card("what-if", "What if", "Select any number in the sheet, such as a price, or choose from the list. Each value gets its own best plan.",
      h("form", { onsubmit: run },
        labelled("Vary", choice("vary", options, target, chosen)),
        labelled("Over (a list, or from:to:step)", values),
        h("div.buttons", h("button.primary", { disabled: isRunning() }, "Try these values")))),
    job("what_if"),
    store.state.ranges.z_history.length > 0 && card("backtest", "How would it have done?", "Plans on the first part of the past figures, and costs the plan on the rest.",
      labelled("Plan on", draftField("train", "70%")),
      h("div.buttons", button("Backtest", () => start("backtest", { train: draft("train") }), { disabled: isRunning() }))),
    job("backtest"),
  ];
}
