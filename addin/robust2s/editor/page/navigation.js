// The selection, which on a live workbook is also the spreadsheet's own.

import { button } from "./dom.js";
import { forgetAnchor, local, reveal } from "./grid.js";
import { ask, catchUp, inTurn, refresh, set, store } from "./store.js";

let known = null;

const plain = ({ sheet, top, left, bottom, right }) => ({ sheet, top, left, bottom, right });

/** Tells the spreadsheet of a selection that was made on the page. */
export function selected() {
  if (store.state.file) return;
  const areas = store.view.selection;
  // A protected sheet may refuse, and the page's own selection serves as well.
  inTurn(() => ask("select", { areas }).then((seen) => (known = JSON.stringify(seen.selection)), () => {}));
}

export async function viewSheet(sheet, selection = []) {
  const isOther = sheet !== store.view.viewed;
  forgetAnchor();
  set({ viewed: sheet, selection });
  if (isOther) await refresh();
  reveal(selection[0]?.top ?? 1, selection[0]?.left ?? 1);
}

export async function goTo(area) {
  await viewSheet(area.sheet, [plain(area)]);
  selected();
}

export const shortAddress = (area) => (area.sheet === store.state.sheet ? local(area) : area.address);
export const cellLink = (area) => button(shortAddress(area), () => goTo(area), { class: "address", title: "Show these cells" });

/** Follows the spreadsheet's selection, or a file that another program has saved. It also keeps robust2s alive. */
export async function glance() {
  if (store.waiting || store.closed || !store.state) return;
  const seen = await ask("glance");
  if (seen.closed) return void ((store.closed = true), store.render());
  if (store.waiting) return;
  const now = JSON.stringify(seen.selection);
  if (seen.selection.length && now !== known) {
    // Entering a value moves the selection too.
    const isSameSheet = seen.selection[0].sheet === store.view.viewed;
    known = now;
    await viewSheet(seen.selection[0].sheet, seen.selection);
    if (isSameSheet) await refresh();
  } else if (seen.stamp !== store.state.stamp) await refresh();
  else catchUp();
}
