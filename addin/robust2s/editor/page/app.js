// The frame of the page: its head, its tabs, and the line that says how the model stands.

import { button, h, show } from "./dom.js";
import { drawGrid, reloadCells, setUpGrid } from "./grid.js";
import { optionsPanel, uncertaintyPanel } from "./inputs.js";
import { cellLink, glance, selected, viewSheet } from "./navigation.js";
import { resultsPanel, solve, stop, whatIfPanel } from "./results.js";
import { MARKING, markingButtons, markSelection, nextMarks, rolesPanel } from "./roles.js";
import { ask, inTurn, isRunning, refresh, set, store, tell, watchJobs } from "./store.js";

const TABS = {
  cells: ["Cells", rolesPanel],
  uncertainty: ["Uncertainty", uncertaintyPanel],
  options: ["Options", optionsPanel],
  results: ["Results", resultsPanel],
  what_if: ["What if", whatIfPanel],
};

const element = (id) => document.getElementById(id);

function head() {
  const close = () => inTurn(() => ask("close").then(() => (store.closed = true)));
  const { file, sheet } = store.state;
  return [
    h("strong.brand", "robust2s"),
    h("span.file", file ?? sheet),
    h("span.kept", file ? "Each change is saved in this file" : "Each change goes into the open workbook"),
    isRunning()
      ? button("Stop", stop, { id: "go", class: "primary" })
      : button("Solve", solve, { id: "go", class: "primary", title: "Ctrl+Enter", "aria-keyshortcuts": "Control+Enter" }),
    button("Close", close, { id: "close" }),
  ];
}

function tabs() {
  const names = Object.keys(TABS);
  const onkeydown = (event) => {
    const step = { ArrowLeft: names.length - 1, ArrowRight: 1 }[event.key];
    if (!step) return;
    set({ tab: names[(names.indexOf(store.view.tab) + step) % names.length] });
    element(`tab-${store.view.tab}`).focus();
  };
  return names.map((tab) => {
    const isShown = tab === store.view.tab;
    const settings = { id: `tab-${tab}`, role: "tab", "aria-selected": isShown, "aria-controls": "panel", tabindex: isShown ? 0 : -1 };
    return button(TABS[tab][0], () => set({ tab }), { ...settings, onkeydown });
  });
}

function status() {
  if (!store.check) return h("p.verdict", "Reading the model…");
  const { faults, notes, used } = store.check, { x, y, z } = store.state.tables;
  if (nextMarks()) return h("p.verdict", `Next, mark ${nextMarks()}.`);
  if (faults.length) {
    const rest = (message, { address }) => (message.startsWith(address) ? message.slice(address.length).match(/^:? (.*)/s)?.[1] : null);
    const fault = ({ message, area }) => h("li", area && cellLink(area), " ", (area && rest(message, area)) ?? message);
    return [h("p.verdict.bad", faults.length > 1 ? `${faults.length} things to put right` : "One thing to put right"), h("ul", { id: "faults" }, faults.map(fault))];
  }
  const isOpen = z.count > 0 && used.stdev_max.slice(0, z.count).includes("") && !z.columns.second_moment_max;
  const advice = !z.count ? "Nothing is marked as uncertain yet." : isOpen && "A blank spread is unlimited, which makes the plan very cautious.";
  return [
    h("p.verdict.good", `Ready to solve: ${x.count} to decide now, ${y.count ? `${y.count} later, ` : ""}${z.count} uncertain.`),
    h("ul", advice && h("li", advice, " ", z.count > 0 && store.view.tab !== "uncertainty" && button("Fill it in", () => set({ tab: "uncertainty" }), { class: "link" })),
      notes.map((note) => h("li", note))),
  ];
}

let shownTab = null;

store.render = () => {
  if (store.closed) {
    const advice = "Your changes are in the workbook. To go on, press Model or run robust2s open again.";
    return show(document.body, h("div.ended", h("h1", "The editor has closed"), h("p", advice)));
  }
  const { notice } = store;
  show(element("notice"), notice && h("div", { class: notice.isError && "bad" }, h("p", notice.text), button("×", () => tell(""), { class: "remove", "aria-label": "Dismiss" })));
  if (!store.state) return;
  document.title = `${store.state.file ?? store.state.sheet} · robust2s`;
  show(element("top"), head());
  show(element("marking"), markingButtons());
  show(element("sheets"), store.state.sheets.map((sheet) => button(sheet, () => viewSheet(sheet), { "aria-current": sheet === store.view.viewed })));
  show(element("tabs"), tabs());
  show(element("panel"), TABS[store.view.tab][1]());
  show(element("status"), status());
  element("panel").setAttribute("aria-labelledby", `tab-${store.view.tab}`);
  if (shownTab !== store.view.tab) [shownTab, element("panel").scrollTop] = [store.view.tab, 0];
  drawGrid();
};
store.reread = reloadCells;
setUpGrid(selected);

addEventListener("keydown", (event) => {
  const hasModifier = event.ctrlKey || event.metaKey || event.altKey, key = event.key.length > 1 ? event.key : event.key.toLowerCase();
  if (key === "Escape") tell("");
  else if (key === "Enter" && hasModifier && !isRunning()) {
    event.preventDefault();
    element("go").focus(); // Which also enters what was being typed.
    solve();
  } else if (event.target.id === "grid" && key in MARKING && !hasModifier) markSelection(key);
});
addEventListener("focus", () => store.state && !store.state.file && !store.waiting && refresh());

await refresh();
watchJobs().catch(() => {});
while (!store.closed) {
  await glance().catch((error) => tell(error.message, true));
  await new Promise((wake) => setTimeout(wake, 700));
}
