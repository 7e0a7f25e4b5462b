// The Cells tab, and the buttons that mark the selection.

import { button, card, choice, h } from "./dom.js";
import { cellLink, shortAddress } from "./navigation.js";
import { change, store, tell } from "./store.js";

export const ROLES = {
  x_cells: { title: "Decide now", advice: "What you commit to before you know: an order, capacity, staff." },
  z_cells: { title: "Uncertain", advice: "What you do not know yet: demand, a price, a yield." },
  objective_cell: { title: "Profit or cost", advice: "The one cell that totals it all." },
  y_cells: { title: "Decide later", advice: "Optional. What you choose once you know: shipments, overtime." },
  constraint_cells: { title: "Constraints", advice: "Optional. Cells such as =B5<=C5, or rows of amount, <=, limit." },
};
const BESIDE = { mean: "Means", stdev_max: "Spreads", z_min: "Least", z_max: "Greatest" };

const MISSING = { x_cells: "what you decide now", objective_cell: "the profit or cost" };

export const nextMarks = () => store.check?.missing.map((name) => MISSING[name]).join(", and ");

/** By the key that presses each while the sheet has the focus. */
export const MARKING = {
  n: ["Decide now", "x_cells"],
  l: ["Decide later", "y_cells"],
  u: ["Uncertain", "z_cells"],
  p: ["Profit", "objective_cell", true],
  c: ["Cost", "objective_cell", false],
  k: ["Constraints", "constraint_cells"],
  Delete: ["Unmark", null],
};

export function markSelection(key) {
  const [, role, maximise] = MARKING[key], areas = store.view.selection;
  if (!areas.length) return tell("Select some cells first, and then say what they are.", true);
  change("mark", { role, maximise, areas });
}

export function markingButtons() {
  if (store.state.matrices) return h("span.advice", "This model is written as named ranges, coloured by what they are about.");
  return Object.entries(MARKING).map(([key, [text, role]]) => {
    const shortcut = key.length > 1 ? key : key.toUpperCase();
    const settings = { class: role && `dotted ${role}`, title: `${shortcut} in the sheet`, "aria-keyshortcuts": shortcut };
    return button(text, () => markSelection(key), settings);
  });
}

export function rolesPanel() {
  return [proposed(), card("roles", "What each cell is", advice(), Object.keys(ROLES).map(role))];
}

function advice() {
  if (store.state.matrices) return "The names in the workbook make the model. Change the matrices in its cells.";
  const where = store.state.file ? "on the left" : "in the spreadsheet or on the left";
  return `Select cells ${where}, and press a button above the sheet.`;
}

function role(name) {
  const { title, advice } = ROLES[name], areas = store.state.roles[name];
  if (store.state.matrices && !areas.length) return null;
  const direction = name === "objective_cell" && areas.length > 0 && choice(
    "direction",
    [["true", "a profit, to make large"], ["false", "a cost, to make small"]],
    String(store.state.maximise),
    (value) => change("mark", { role: name, maximise: value === "true", areas: [] }),
  );
  if (direction) direction.setAttribute("aria-label", "This cell is");
  return h("div.role", { id: name, class: name },
    h("h3", title),
    h("div", areas.length ? h("ul.areas", areas.map(marked)) : h("p.advice", advice), direction));
}

function marked(area) {
  const remove = () => change("mark", { role: null, areas: [area] });
  const origin = !store.state.matrices && h("span.tag", "from Solver");
  return h("li", cellLink(area), h("span.label", area.label),
    area.fixed ? origin : button("×", remove, { class: "remove", "aria-label": `Unmark ${shortAddress(area)}` }));
}

function proposed() {
  const found = store.proposals?.roles ?? {}, names = Object.keys(ROLES).filter((name) => found[name]);
  if (!names.length) return null;
  const accept = (roles) => () => change("accept", { roles });
  const title = (name) => (name === "objective_cell" ? (store.proposals.maximise ? "Profit" : "Cost") : ROLES[name].title);
  const listed = (areas, label) => areas.slice(0, 12).map((area) => h("li", cellLink(area), h("span.label", label ?? area.label)));
  const line = (name) =>
    h("div.role", { class: name },
      h("h3", title(name)),
      h("ul.areas", listed(found[name]), found[name].length > 12 && h("li", `and ${found[name].length - 12} more`),
        name === "z_cells" && Object.keys(BESIDE).filter((each) => found[each]).map((each) => listed(found[each], BESIDE[each]))),
      button("Use", accept([name]), { "aria-label": `Use the proposal for ${title(name)}` }));
  return card("proposals", "Is this your model?", "A guess from the formulas, their labels and any saved Solver model. Check it first.",
    names.map(line),
    names.length > 1 && h("div.buttons", button("Use all of these", accept(names), { class: "primary" })));
}
