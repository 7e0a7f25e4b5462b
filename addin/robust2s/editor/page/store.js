// What the page knows, and its requests. The workbook is the only record of the model.

const KEPT = "robust2s" + location.pathname;
const usual = { tab: "cells", viewed: "", selection: [], drafts: {} };

export const store = {
  /** What a reload brings back. */
  view: { ...usual, ...JSON.parse(sessionStorage.getItem(KEPT) ?? "{}") },
  state: null,
  check: null,
  proposals: null,
  jobs: {},
  notice: null,
  waiting: 0,
  closed: false,
  render: () => {},
  /** Called when the cells may have changed. */
  reread: () => {},
};

export function set(changes) {
  Object.assign(store.view, changes);
  sessionStorage.setItem(KEPT, JSON.stringify(store.view));
  store.render();
}

export const draft = (name, usually = "") => store.view.drafts[name] ?? usually;
export const setDraft = (name, value) => set({ drafts: { ...store.view.drafts, [name]: value } });

export function tell(text, isError = false) {
  store.notice = text ? { text, isError } : null;
  store.render();
}

export async function ask(name, fields = {}) {
  let reply, answer;
  try {
    reply = await fetch(`api/${name}`, { method: "POST", body: JSON.stringify(fields) });
    answer = await reply.json();
  } catch {
    store.closed = true;
    store.render();
    throw new Error("");
  }
  if (!reply.ok) throw new Error(answer.error);
  return answer;
}

let queue = Promise.resolve();

/** In the order asked, so that Solve sees what was typed just before it. */
export function inTurn(work) {
  store.waiting++;
  document.body.ariaBusy = true;
  queue = queue
    .then(work)
    .catch((error) => tell(error.message, true))
    .finally(() => {
      document.body.ariaBusy = --store.waiting > 0;
      if (!store.waiting) store.render();
    });
  return queue;
}

/** The cells come first, since reading a large model takes a while. */
async function load() {
  store.state = await ask("state", { viewed: store.view.viewed });
  store.view.viewed = store.state.viewed;
  await store.reread();
  if (store.waiting > 1) return void (isUnchecked = true);
  await check();
}

let isUnchecked = false;

async function check() {
  isUnchecked = false;
  store.check = await ask("check");
  store.proposals = await ask("proposals");
}

export const refresh = () => inTurn(load);
export const catchUp = () => isUnchecked && !store.waiting && inTurn(check);

export function change(name, fields) {
  return inTurn(async () => {
    try {
      const { remarks } = await ask(name, fields);
      store.notice = remarks.length ? { text: remarks.join("\n"), isError: false } : null;
    } finally {
      await load();
    }
  });
}

export const isRunning = () => Object.values(store.jobs).some((job) => job.running);

export async function watchJobs() {
  do {
    store.jobs = await ask("jobs");
    store.render();
  } while (isRunning() && (await new Promise((wake) => setTimeout(wake, 250, true))));
}

export function start(kind, fields = {}) {
  const options = { method: draft("method", "robust"), time_limit: draft("time_limit"), gap: draft("gap") };
  return inTurn(async () => {
    store.notice = null;
    await ask("start", { kind, ...options, ...fields });
    store.jobs = await ask("jobs");
    await check();
    watchJobs().catch(() => {});
  });
}
