// Keeps the visitor's study in their own browser. keeping.py says how it is used.
//
// A record is a study without its frames; each frame is stored once, under its digest. A tab writes
// only to a record that it made, so two tabs never overwrite each other.

const MOST_RECORDS = 20;

const finished = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error);
  });

async function database() {
  const opening = indexedDB.open("survar", 1);
  opening.onupgradeneeded = () => {
    opening.result.createObjectStore("records", { keyPath: "id" });
    opening.result.createObjectStore("frames");
  };
  return finished(opening);
}

function newTab() {
  const tab = { queue: Promise.resolve(), id: null, isOwn: false, isNew: true, trail: [], typedAt: 0 };
  try {
    const before = JSON.parse(sessionStorage.getItem("survar"));
    // A duplicated tab starts with a copy of this, but only a reload follows the record's owner.
    const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
    if (before) Object.assign(tab, before, { isOwn: before.isOwn && isReload, isNew: false });
    remember(tab, tab.id, tab.isOwn);
  } catch {
    // Storage is switched off. The first write says so.
  }
  // A value typed in a table is safe only once it has been to the server and back.
  addEventListener("input", (event) => event.target.closest?.("#portal") && (tab.typedAt = Date.now()), true);
  addEventListener("beforeunload", (event) => {
    if (tab.isAtRisk || Date.now() - tab.typedAt < 10000) event.preventDefault();
  });
  // Streamlit starts the new session only at the next click, which would then be lost.
  const app = document.querySelector("[data-test-connection-state]");
  const wake = () => app.dataset.testConnectionState === "CONNECTED" && tab.answer({});
  if (app) new MutationObserver(wake).observe(app, { attributeFilter: ["data-test-connection-state"] });
  return tab;
}

function remember(tab, id, isOwn) {
  // The trail is the records that this tab has shown, latest first, for the browser's Back.
  const trail = [...new Set([id, ...tab.trail])].filter(Boolean);
  Object.assign(tab, { id, isOwn, trail });
  sessionStorage.setItem("survar", JSON.stringify({ id, isOwn, trail, unkept: tab.unkept }));
}

const newestFirst = async (records) => (await finished(records.getAll())).sort((a, b) => b.at - a.at);

const besides = (all, id) =>
  all.filter((it) => it.id !== id && it.study).map(({ id, title, at }) => ({ id, title, at: new Date(at).toLocaleString() }));

async function restore(tab, { records, frames }, data) {
  const all = await newestFirst(records);
  const shown = tab.trail.map((id) => all.find((it) => it.id === id)).filter(Boolean);
  // An address that no record has had is another study.
  const record = data.wanted
    ? all.find((it) => it.id === data.wanted)
    : (shown.find((it) => it.links.includes(data.linked)) ?? (!data.linked && (tab.isNew ? all[0] : shown.find((it) => it.id === tab.id))));
  remember(tab, record?.id ?? null, tab.isOwn && record?.id === tab.id);
  tab.isNew = false;
  const held = {};
  for (const digest of record?.digests ?? []) held[digest] = await finished(frames.get(digest));
  const others = besides(all, tab.id);
  return record || others.length ? { record: record || undefined, frames: held, others } : null;
}

async function write(tab, { records, frames }, data) {
  if (!data.record) {
    // Nothing of its own to keep. Only a study that the visitor has left lets go of its record.
    if (!data.hasLeft || !tab.id) return null;
    tab.trail = [];
    remember(tab, null, false);
    return { others: besides(await newestFirst(records), null) };
  }
  const stored = tab.id && (await finished(records.get(tab.id)));
  // Another frame or sample gets a record of its own, so that the earlier one can be had back.
  const isOtherWork = Boolean(stored) && !data.record.work.startsWith(stored.work);
  if (stored?.study !== data.record.study || stored.title !== data.record.title) {
    if (!tab.isOwn || isOtherWork) remember(tab, `${Date.now()}-${Math.random()}`, true);
    const links = [...new Set([data.record.link, ...(isOtherWork ? [] : (stored?.links ?? []))])].slice(0, 30);
    records.put({ ...data.record, links, id: tab.id, at: Date.now() });
    tab.typedAt = 0;
  }
  for (const [digest, frame] of Object.entries(data.frames)) frames.put(frame, digest);
  const all = await newestFirst(records);
  for (const old of all.splice(MOST_RECORDS)) records.delete(old.id);
  const inUse = all.flatMap((it) => it.digests);
  const present = await finished(frames.getAllKeys());
  for (const digest of present) if (!inUse.includes(digest)) frames.delete(digest);
  const lacking = data.record.digests.filter((digest) => !present.includes(digest));
  return { ...(lacking.length && { lacking }), ...(isOtherWork && { others: besides(all, tab.id) }) };
}

async function step(tab, data) {
  const isFirst = data.session !== tab.session;
  if (!isFirst && data.version <= tab.version) return null;
  Object.assign(tab, { session: data.session, version: data.version });
  const transaction = (tab.database ??= await database()).transaction(["records", "frames"], "readwrite");
  const done = finished(transaction);
  const stores = { records: transaction.objectStore("records"), frames: transaction.objectStore("frames") };
  let answer = null;
  if (data.forgotten > (isFirst ? 0 : tab.forgotten)) {
    stores.records.clear();
    stores.frames.clear();
    tab.trail = [];
    remember(tab, null, false);
  } else if (isFirst || data.wanted) {
    answer = await restore(tab, stores, data);
  }
  if (!answer?.record) answer = { ...answer, ...(await write(tab, stores, data)) };
  tab.forgotten = data.forgotten;
  await done;
  tab.isAtRisk = Boolean(data.record && (!data.record.study || answer.lacking));
  // Lets a test, or a curious visitor, see that the study is safe.
  document.documentElement.dataset.survarKept = !tab.isAtRisk && !answer.record;
  document.documentElement.dataset.survarRestoring = Boolean(answer.record);
  return Object.keys(answer).length ? answer : null;
}

export default function ({ data, setTriggerValue }) {
  const tab = (window.survarTab ??= newTab());
  tab.answer = (value) => setTriggerValue("answer", value);
  tab.queue = tab.queue
    .then(() => step(tab, data))
    .then((answer) => answer && tab.answer(answer))
    .catch(() => {
      tab.isAtRisk = Boolean(data.record);
      const lost = !data.hasLeft && tab.unkept;
      if (lost || (tab.isAtRisk && !data.hasFailed)) tab.answer({ failed: true, lost });
      tab.unkept = data.record?.title;
      try {
        remember(tab, null, false);
      } catch {
        // Then the warning before leaving is all that can be done.
      }
    });
}
