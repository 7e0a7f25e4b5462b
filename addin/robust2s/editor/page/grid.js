// The sheet. Only the cells in sight are fetched and drawn, so its size does not matter.

import { h, show } from "./dom.js";
import { ask, set, store } from "./store.js";

const ROW = 26, COLUMN = 96, FIRST_COLUMN = 170, GUTTER = 46;
const TILE_ROWS = 64, TILE_COLUMNS = 16;
// Browsers do not lay out anything taller.
const MOST_ROWS = 600000, MOST_COLUMNS = 16384;
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

const grid = document.getElementById("grid");
let cells = new Map(), tiles = new Set(), shownSheet = null;
let anchor = null, cursor = { row: 1, column: 1 }, isDragging = false;
let selected = () => {};

const letters = (column) => (column ? letters(Math.floor((column - 1) / 26)) + String.fromCharCode(65 + ((column - 1) % 26)) : "");
const leftOf = (column) => GUTTER + (column > 1 ? FIRST_COLUMN + (column - 2) * COLUMN : 0);
const columnAt = (x) => Math.max(1, Math.floor((x - GUTTER - FIRST_COLUMN) / COLUMN) + 2);
const between = (low, high) => Array.from({ length: Math.max(high - low + 1, 0) }, (_, i) => low + i);
const holds = (area, row, column) => area.top <= row && row <= area.bottom && area.left <= column && column <= area.right;
const here = (areas) => areas.filter((area) => area?.sheet === store.view.viewed);
const px = (box) => Object.fromEntries(Object.entries(box).map(([side, size]) => [side, `${size}px`]));

export function local(area) {
  const [first, last] = [letters(area.left) + area.top, letters(area.right) + area.bottom];
  return first === last ? first : `${first}:${last}`;
}

/** What the one selected cell holds, as typed; null unless just one is selected. */
export function selectedContent() {
  const [area, ...more] = here(store.view.selection);
  const isOne = area && !more.length && area.top === area.bottom && area.left === area.right;
  return isOne ? (cells.get(`${area.top},${area.left}`)?.content ?? "") : null;
}

function size() {
  const { rows, columns } = store.state;
  return [Math.min(Math.max(rows + 10, 40), MOST_ROWS), Math.min(Math.max(columns + 3, 10), MOST_COLUMNS)];
}

function inSight() {
  const [rows, columns] = size();
  const top = Math.floor(grid.scrollTop / ROW) + 1;
  const bottom = Math.min(top + Math.ceil(grid.clientHeight / ROW), rows);
  const right = Math.min(columnAt(grid.scrollLeft + grid.clientWidth), columns);
  return { top, bottom, left: columnAt(grid.scrollLeft + GUTTER), right };
}

async function fetchTiles(into = cells) {
  const sight = inSight(), areas = [];
  for (const i of between(Math.floor((sight.top - 1) / TILE_ROWS), Math.floor((sight.bottom - 1) / TILE_ROWS))) {
    for (const j of between(Math.floor((sight.left - 1) / TILE_COLUMNS), Math.floor((sight.right - 1) / TILE_COLUMNS))) {
      if (tiles.has(`${i},${j}`)) continue;
      tiles.add(`${i},${j}`);
      const [top, left] = [i * TILE_ROWS + 1, j * TILE_COLUMNS + 1];
      areas.push({ sheet: store.state.viewed, top, left, bottom: top + TILE_ROWS - 1, right: left + TILE_COLUMNS - 1 });
    }
  }
  const fill = async (calculate) => {
    const found = await ask("cells", { areas, calculate });
    for (const [row, column, text, isNumber, content] of found.flatMap((tile) => tile.cells)) {
      into.set(`${row},${column}`, { text, isNumber, content });
    }
    return found.some((tile) => tile.pending);
  };
  if (areas.length && (await fill(false))) fill(true).then(store.render, () => {});
  return areas.length;
}

export async function reloadCells() {
  if (shownSheet !== store.state.viewed) [shownSheet, cells] = [store.state.viewed, new Map()];
  const fresh = new Map();
  tiles = new Set();
  await fetchTiles(fresh);
  cells = fresh;
  store.render();
}

export function drawGrid() {
  const [rows, columns] = size(), sight = inSight(), selection = here(store.view.selection);
  const marks = Object.entries(store.state.roles).map(([role, areas]) => [role, here(areas)]);
  const guesses = Object.entries(store.proposals?.roles ?? {}).map(([role, areas]) => [`${role} guess`, here(areas)]);
  const history = ["history", here(store.state.ranges.z_history)];
  const faults = here((store.check?.faults ?? []).map((fault) => fault.area));
  const across = (column) => ({ left: leftOf(column), width: leftOf(column + 1) - leftOf(column) });

  function cell(row, column) {
    const { text = "", isNumber } = cells.get(`${row},${column}`) ?? {};
    const inside = (area) => holds(area, row, column);
    const role = [...marks, history, ...guesses].find(([, areas]) => areas.some(inside))?.[0];
    // As in a spreadsheet, text runs on over the empty cells beside it.
    let end = column + 1;
    while (text && !isNumber && end <= sight.right && !cells.has(`${row},${end}`)) end++;
    const settings = {
      role: "gridcell",
      id: `cell-${letters(column)}${row}`,
      class: [role, isNumber && "number", faults.some(inside) && "fault"].filter(Boolean).join(" "),
      "aria-colindex": column,
      "aria-selected": selection.some(inside),
      style: px(across(column)),
    };
    return h("div", settings, text && h("span", { style: px({ maxWidth: leftOf(end) - leftOf(column) - 10 }) }, text));
  }

  const shownColumns = between(sight.left, sight.right);
  const lit = (first, last, at) => selection.some((area) => area[first] <= at && at <= area[last]) && "lit";
  const heading = (column) => h("div", { role: "columnheader", class: lit("left", "right", column), style: px(across(column)) }, letters(column));
  const line = (row) =>
    h("div.row", { role: "row", "aria-rowindex": row, style: px({ top: row * ROW }) },
      h("div", { role: "rowheader", class: lit("top", "bottom", row) }, String(row)),
      shownColumns.map((column) => cell(row, column)));
  const frame = (area) => {
    const [bottom, right] = [Math.min(area.bottom, rows), Math.min(area.right, columns)];
    const box = { top: area.top * ROW, height: (bottom - area.top + 1) * ROW, left: leftOf(area.left) };
    return h("div.frame", { style: px({ ...box, width: leftOf(right + 1) - box.left }) });
  };
  show(grid, h("div.canvas", { role: "rowgroup", style: px({ width: leftOf(columns + 1), height: (rows + 1) * ROW }) },
    h("div.row.headings", { role: "row" }, h("div", { role: "rowheader" }), shownColumns.map(heading)),
    between(sight.top, sight.bottom).map(line),
    selection.map(frame)));
  grid.setAttribute("aria-rowcount", rows);
  grid.setAttribute("aria-activedescendant", `cell-${letters(cursor.column)}${cursor.row}`);
  const [first] = selection;
  document.getElementById("address").value = selection.map(local).join(", ");
  document.getElementById("content").value = first ? (cells.get(`${first.top},${first.left}`)?.content ?? "") : "";
}

/** Puts the cursor on a cell, and scrolls to it. */
export function reveal(row, column) {
  cursor = { row, column };
  const [x, y] = [leftOf(column + 1) - grid.clientWidth, (row + 1) * ROW - grid.clientHeight];
  grid.scrollLeft = Math.min(Math.max(grid.scrollLeft, x), leftOf(column) - GUTTER);
  grid.scrollTop = Math.min(Math.max(grid.scrollTop, y), (row - 1) * ROW);
}

function moveTo(row, column, { extend, add }) {
  const [rows, columns] = size(), before = here(store.view.selection);
  const from = extend && before.length ? (anchor ?? cursor) : null;
  reveal(Math.min(Math.max(row, 1), rows), Math.min(Math.max(column, 1), columns));
  anchor = from ?? cursor;
  const [top, bottom] = [anchor.row, cursor.row].sort((a, b) => a - b);
  const [left, right] = [anchor.column, cursor.column].sort((a, b) => a - b);
  const kept = extend ? before.slice(0, -1) : add ? before : [];
  set({ selection: [...kept, { sheet: store.view.viewed, top, left, bottom, right }] });
}

function pointAt(event) {
  const box = grid.getBoundingClientRect();
  return [Math.floor((event.clientY - box.top + grid.scrollTop) / ROW), columnAt(event.clientX - box.left + grid.scrollLeft)];
}

/** To the end of the run of filled cells, as far as they are known, or else of the sheet. */
function leap([down, across]) {
  const { rows, columns } = store.state;
  let { row, column } = cursor;
  const isKnown = () => tiles.has(`${Math.floor((row + down - 1) / TILE_ROWS)},${Math.floor((column + across - 1) / TILE_COLUMNS)}`);
  while (cells.has(`${row + down},${column + across}`)) [row, column] = [row + down, column + across];
  if (isKnown() && (row !== cursor.row || column !== cursor.column)) return [row, column];
  return [down ? (down > 0 ? rows : 1) : row, across ? (across > 0 ? columns : 1) : column];
}

export function setUpGrid(onSelected) {
  selected = onSelected;
  const [last] = store.view.selection.slice(-1);
  if (last) cursor = { row: last.top, column: last.left };
  let timer;
  const moved = () => {
    if (!store.state || store.closed) return;
    drawGrid();
    clearTimeout(timer);
    timer = setTimeout(() => fetchTiles().then((count) => count && store.render(), () => {}), 30);
  };
  grid.addEventListener("scroll", moved);
  new ResizeObserver(moved).observe(grid);
  grid.addEventListener("pointerdown", (event) => {
    const heading = event.target.closest("[role=columnheader]");
    if (event.button || !(heading || event.target.closest("[role=gridcell]"))) return;
    const [row, column] = pointAt(event), how = { extend: event.shiftKey, add: event.ctrlKey || event.metaKey };
    if (heading && !how.extend) moveTo(store.state.rows, column, how);
    moveTo(heading ? 1 : row, column, heading ? { extend: true } : how);
    isDragging = !heading || void selected();
  });
  addEventListener("pointermove", (event) => isDragging && moveTo(...pointAt(event), { extend: true }));
  addEventListener("pointerup", () => isDragging && ((isDragging = false), selected()));
  grid.addEventListener("keydown", (event) => {
    const page = Math.floor(grid.clientHeight / ROW) - 2, isFar = event.ctrlKey || event.metaKey;
    const { row, column } = cursor, step = STEPS[event.key];
    const target = step
      ? isFar ? leap(step) : [row + step[0], column + step[1]]
      : {
          PageDown: [row + page, column],
          PageUp: [row - page, column],
          Home: [isFar ? 1 : row, 1],
          End: [isFar ? store.state.rows : row, store.state.columns],
        }[event.key];
    if (!target) return;
    event.preventDefault();
    moveTo(...target, { extend: event.shiftKey });
    selected();
  });
}

export function forgetAnchor() {
  anchor = null;
}
