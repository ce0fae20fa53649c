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
  const tab = { queue: Promise.resolve(), id: null, isOwn: false, isNew: true };
  try {
    const before = JSON.parse(sessionStorage.getItem("survar"));
    // A duplicated tab starts with a copy of this, but only a reload follows the record's owner.
    const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
    if (before) Object.assign(tab, { id: before.id, isOwn: before.isOwn && isReload, isNew: false });
    remember(tab, tab.id, tab.isOwn);
  } catch {
    // Storage is switched off. The first write says so.
  }
  addEventListener("beforeunload", (event) => tab.isAtRisk && event.preventDefault());
  // Streamlit starts the new session only at the next click, which would then be lost.
  const app = document.querySelector("[data-test-connection-state]");
  const wake = () => app.dataset.testConnectionState === "CONNECTED" && tab.answer({});
  if (app) new MutationObserver(wake).observe(app, { attributeFilter: ["data-test-connection-state"] });
  return tab;
}

function remember(tab, id, isOwn) {
  Object.assign(tab, { id, isOwn });
  sessionStorage.setItem("survar", JSON.stringify({ id, isOwn }));
}

const newestFirst = async (records) => (await finished(records.getAll())).sort((a, b) => b.at - a.at);

async function restore(tab, { records, frames }, data) {
  const all = await newestFirst(records);
  const own = all.find((it) => it.id === (data.wanted ?? tab.id));
  // A link that the record did not write is another study.
  const fits = own && (data.wanted || !data.linked || data.linked === own.link);
  const record = fits ? own : tab.isNew && !data.linked ? all[0] : undefined;
  remember(tab, record?.id ?? null, tab.isOwn && record?.id === tab.id);
  tab.isNew = false;
  const held = {};
  for (const digest of record?.digests ?? []) held[digest] = await finished(frames.get(digest));
  const others = all.filter((it) => it !== record && it.study).map(({ id, title, at }) => ({ id, title, at: new Date(at).toLocaleString() }));
  return record || others.length ? { record, frames: held, others } : null;
}

async function write(tab, { records, frames }, data) {
  if (!data.record) {
    // Nothing of its own to keep. Only a study that the visitor has left lets go of its record.
    if (data.hasLeft) remember(tab, null, false);
    return null;
  }
  const stored = tab.id && (await finished(records.get(tab.id)));
  if (["study", "link", "title"].some((key) => stored?.[key] !== data.record[key])) {
    if (!tab.isOwn) remember(tab, `${Date.now()}-${Math.random()}`, true);
    records.put({ ...data.record, id: tab.id, at: Date.now() });
  }
  for (const [digest, frame] of Object.entries(data.frames)) frames.put(frame, digest);
  const all = await newestFirst(records);
  for (const old of all.splice(MOST_RECORDS)) records.delete(old.id);
  const inUse = all.flatMap((it) => it.digests);
  const present = await finished(frames.getAllKeys());
  for (const digest of present) if (!inUse.includes(digest)) frames.delete(digest);
  const lacking = data.record.digests.filter((digest) => !present.includes(digest));
  return lacking.length ? { lacking } : null;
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
      if (tab.isAtRisk && !data.hasFailed) tab.answer({ failed: true });
    });
}
