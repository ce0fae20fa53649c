// The typing table. It shows the server's answers under the browser's drafts, and draws only the rows in view.

import { Host } from "./answer_sheet_host.js";
import { counted, overflowOf, readBlock } from "./answer_sheet_paste.js";

const ROW_PIXELS = 36;
const SPARE_ROWS = 8;
const PAGE_ROWS = 10;
const PATIENCE_MS = 2000;
const MARKUP = `<style></style>
<div class="grid" role="grid" aria-label="Answers" aria-describedby="hint" tabindex="-1">
  <div class="head" role="row" aria-rowindex="1"></div>
  <div class="body" role="rowgroup"></div>
</div>
<p class="hint" id="hint">Type, or paste a block from a spreadsheet. Enter, Tab and the arrows move; Escape and then Tab leaves the table.</p>
<div role="status">
  <p class="pasted" hidden><span></span><button type="button">Undo the paste</button></p>
  <p class="standing" hidden></p>
</div>`;

function element(role, text = "") {
  const made = Object.assign(document.createElement("div"), { textContent: text, title: text });
  made.setAttribute("role", role);
  return made;
}

const within = (value, count) => Math.max(0, Math.min(count - 1, value));

class Sheet {
  constructor() {
    this.host = new Host((move) => this.whileMoving(move));
    this.root = this.host.element.shadowRoot;
    this.root.innerHTML = MARKUP;
    for (const part of ["grid", "head", "body", "pasted", "standing"]) this[part] = this.root.querySelector(`.${part}`);
    this.grid.style.setProperty("--row", `${ROW_PIXELS}px`);
    this.rows = new Map(); // the drawn rows, by their place in the sample
    this.at = { row: 0, column: 0 };
    this.editing = null; // the cell being typed: its place, its draft and the text that it replaces
    this.scroll = { top: 0, left: 0 };
    this.listen();
  }

  listen() {
    const on = (name, handler) => this.body.addEventListener(name, handler.bind(this));
    on("focusin", this.onFocus);
    on("focusout", this.onBlur);
    on("input", this.onInput);
    on("keydown", this.onKey);
    on("paste", this.onPaste);
    // Streamlit cannot see that a field has the focus here, and would take R and C for its shortcuts.
    for (const name of ["keydown", "keyup", "keypress"]) on(name, (event) => event.stopPropagation());
    this.grid.onscroll = () => {
      this.scroll = { top: this.grid.scrollTop, left: this.grid.scrollLeft };
      this.drawRows();
    };
    this.pasted.querySelector("button").onclick = () => this.undoPaste();
    addEventListener("survar-keeping", () => this.showStanding());
  }

  show(data) {
    const shape = JSON.stringify([data.sample, data.variables, data.units]);
    const isReshaped = shape !== this.shape;
    const hasFocus = Boolean(this.root.activeElement);
    if (isReshaped) this.finish();
    Object.assign(this, { data, shape });
    this.readValues();
    if (isReshaped) this.whileMoving(() => this.drawFrame(), hasFocus);
    this.fillRows();
    this.showStanding();
  }

  readValues() {
    const { sample, heard, units, variables, columns } = this.data;
    const rowOf = new Map(units.map((unit, row) => [unit, row]));
    this.values = columns.map((column) => [...column]);
    for (const draft of window.survarKeeping.draftsOf(sample, heard)) {
      for (const [variable, unit, text] of draft.cells) {
        const column = this.values[variables.indexOf(variable)];
        if (column && rowOf.has(unit)) column[rowOf.get(unit)] = text;
      }
    }
  }

  drawFrame() {
    const { units, noun, variables, style } = this.data;
    this.root.querySelector("style").textContent = style;
    this.grid.style.setProperty("--columns", Math.max(1, variables.length));
    this.grid.setAttribute("aria-rowcount", units.length + 1);
    this.head.replaceChildren(...[noun, ...variables].map((name) => element("columnheader", name)));
    this.body.style.height = `${units.length * ROW_PIXELS}px`;
    this.body.replaceChildren();
    this.rows.clear();
    this.at = { row: within(this.at.row, units.length), column: within(this.at.column, variables.length) };
    this.pasted.hidden = true;
    this.drawRows();
  }

  /** Draws the rows in view, and the active one wherever it is, so that it keeps the focus. */
  drawRows() {
    const count = this.data.units.length;
    const first = within(Math.floor(this.scroll.top / ROW_PIXELS) - SPARE_ROWS, count);
    const last = within(first + PAGE_ROWS + 3 * SPARE_ROWS, count);
    const wanted = new Set(Array.from({ length: last - first + 1 }, (_, k) => first + k)).add(this.at.row);
    for (const [row, line] of this.rows) {
      if (wanted.has(row) || line.matches(":focus-within")) continue;
      line.remove();
      this.rows.delete(row);
    }
    for (const row of wanted) {
      if (this.rows.has(row)) continue;
      const next = Math.min(...[...this.rows.keys()].filter((it) => it > row));
      this.rows.set(row, this.body.insertBefore(this.newRow(row), this.rows.get(next) ?? null));
    }
  }

  newRow(row) {
    const unit = this.data.units[row] + (this.data.marks[row] ?? "");
    const line = element("row");
    line.setAttribute("aria-rowindex", row + 2);
    line.style.top = `${row * ROW_PIXELS}px`;
    line.append(element("rowheader", unit));
    this.data.variables.forEach((variable, column) => {
      const input = Object.assign(document.createElement("input"), {
        value: this.values[column][row],
        tabIndex: row === this.at.row && column === this.at.column ? 0 : -1,
        autocomplete: "off",
        autocapitalize: "off",
        spellcheck: false,
        enterKeyHint: "enter",
        place: { row, column },
      });
      input.setAttribute("aria-label", `${variable} of ${unit}`);
      line.appendChild(element("gridcell")).append(input);
    });
    return line;
  }

  fillRows() {
    for (const input of this.body.querySelectorAll("input")) {
      const text = this.values[input.place.column][input.place.row];
      if (input !== this.editing?.input && input.value !== text) input.value = text;
    }
  }

  inputAt({ row, column }) {
    return this.rows.get(row)?.querySelectorAll("input")[column];
  }

  /** Does `move`, and then puts back the scroll and the focus. The cell being typed stays open. */
  whileMoving(move, hasFocus = this.host.isHeld) {
    this.isMoving = true;
    const before = this.inputAt(this.at);
    move();
    this.grid.scrollTo(this.scroll);
    const input = this.inputAt(this.at);
    if (hasFocus) input?.focus({ preventScroll: true });
    if (hasFocus && input !== before) input?.setSelectionRange(input.value.length, input.value.length);
    this.isMoving = false;
  }

  activate(place) {
    this.inputAt(this.at)?.setAttribute("tabindex", -1);
    this.at = place;
    this.drawRows();
    this.inputAt(place).tabIndex = 0;
  }

  moveTo(row, column) {
    this.finish();
    this.activate({ row: within(row, this.data.units.length), column: within(column, this.data.variables.length) });
    const input = this.inputAt(this.at);
    input.focus({ preventScroll: true });
    input.select();
    // The first column stays in view, and must not cover the cell.
    this.grid.style.scrollPaddingLeft = `${this.head.firstChild.offsetWidth}px`;
    input.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  onFocus({ target }) {
    this.host.hold();
    if (!this.isMoving) this.activate(target.place);
  }

  onBlur({ relatedTarget }) {
    if (this.isMoving) return;
    // Only afterwards can a table that Streamlit displaced be told from one that the typist left.
    queueMicrotask(() => {
      const isInTable = this.body.contains(this.root.activeElement);
      if (this.host.isDisplaced || (isInTable && document.hasFocus())) return;
      this.finish();
      if (this.body.contains(relatedTarget)) return;
      window.survarKeeping.sendDrafts(); // ahead of whatever the typist clicks next
      if (!isInTable) this.host.release();
    });
  }

  onInput({ target }) {
    if (this.editing?.input !== target) this.finish();
    const { row, column } = target.place;
    const { sample, units, variables } = this.data;
    const editing = (this.editing ??= { input: target, replaced: this.values[column][row] });
    this.values[column][row] = target.value.trim();
    const cell = [variables[column], units[row], target.value.trim(), editing.replaced];
    editing.draft = window.survarKeeping.type(sample, [cell], editing.draft);
    this.pasted.hidden = true;
  }

  finish() {
    const { editing } = this;
    this.editing = null;
    if (editing) window.survarKeeping.finish(editing.draft);
  }

  onKey(event) {
    if (event.isComposing) return;
    this.host.hold();
    const input = event.target;
    if (event.key === "F2") input.setSelectionRange(input.value.length, input.value.length);
    if (event.key === "Escape") this.cancel(input);
    const isLeaving = event.key === "Tab" && this.hasEscaped;
    if (event.key !== "Shift") this.hasEscaped = event.key === "Escape";
    const place = isLeaving ? null : this.destination(event);
    if (!place) return;
    event.preventDefault();
    this.moveTo(...place);
  }

  /** Returns the row and column that a key leads to, or nothing if the key is the browser's. */
  destination({ key, shiftKey, ctrlKey, metaKey, altKey, target }) {
    const { row, column } = target.place;
    const width = this.data.variables.length;
    const sign = shiftKey ? -1 : 1;
    if (key === "Enter") return [row + sign, column];
    if (key === "Tab") {
      const next = row * width + column + sign;
      return next >= 0 && next < width * this.data.units.length && [Math.floor(next / width), next % width];
    }
    if (shiftKey || altKey) return null;
    const step = ctrlKey || metaKey ? Infinity : 1;
    const { selectionStart, selectionEnd, value } = target;
    const moves = {
      ArrowUp: [row - step, column],
      ArrowDown: [row + step, column],
      PageUp: [row - PAGE_ROWS, column],
      PageDown: [row + PAGE_ROWS, column],
      ArrowLeft: selectionStart === 0 && [row, column - step],
      ArrowRight: selectionEnd === value.length && [row, column + step],
    };
    return moves[key];
  }

  cancel(input) {
    if (!this.editing) return;
    input.value = this.editing.replaced;
    this.onInput({ target: input });
    this.finish();
    input.select();
  }

  onPaste(event) {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\r\n]/.test(text)) return; // one value goes in at the caret
    event.preventDefault();
    this.finish();
    const { row, column } = event.target.place;
    const block = readBlock(text);
    const [height, width] = [this.data.units.length - row, this.data.variables.length - column];
    const cells = block.slice(0, height).flatMap((line, down) => line.slice(0, width).map((it, across) => [row + down, column + across, it]));
    this.beforePaste = cells.map(([r, c]) => [r, c, this.values[c][r]]);
    this.write(cells);
    const overflow = overflowOf(block, height, width);
    this.pasted.firstChild.textContent = `Pasted ${counted(cells.length, "cell")}. ${overflow}`.trim();
    this.pasted.classList.toggle("alarm", Boolean(overflow));
    this.pasted.hidden = false;
  }

  undoPaste() {
    this.write(this.beforePaste);
    this.pasted.hidden = true;
    this.moveTo(this.at.row, this.at.column);
  }

  /** Writes many cells, each a row, a column and a text, as one finished draft. */
  write(cells) {
    const { sample, units, variables } = this.data;
    const typed = cells.map(([row, column, text]) => [variables[column], units[row], text, this.values[column][row]]);
    window.survarKeeping.finish(window.survarKeeping.type(sample, typed));
    for (const [row, column, text] of cells) this.values[column][row] = text;
    this.fillRows();
  }

  /** Says so if typed values are at risk, or if the server is slow to take them. */
  showStanding() {
    clearTimeout(this.timer);
    const drafts = window.survarKeeping.draftsOf(this.data.sample, 0);
    const waiting = drafts.filter((draft) => draft.number > this.data.heard && draft.sentAt);
    const isRefused = drafts.some((draft) => !draft.isSaved);
    const overdue = waiting.length ? Date.now() - waiting[0].sentAt - PATIENCE_MS : -Infinity;
    let message = "";
    if (isRefused) {
      message = "This browser refuses to store what you type. Do not reload or close this tab before you have saved the study.";
    } else if (overdue >= 0) {
      const count = waiting.reduce((sum, draft) => sum + draft.cells.length, 0);
      const advice = window.survarKeeping.isAtRisk ? "Leave this tab open until it answers." : "What you type is kept in this browser, and is sent when the server answers.";
      message = `The server has not yet taken ${counted(count, "value")}. ${advice}`;
    } else if (waiting.length) {
      this.timer = setTimeout(() => this.showStanding(), -overdue);
    }
    if (this.standing.textContent !== message) this.standing.textContent = message;
    this.standing.hidden = !message;
    this.standing.classList.toggle("alarm", isRefused);
  }
}

let sheet;

export default async function ({ data, parentElement }) {
  if (!window.survarKeeping) await new Promise((resolve) => addEventListener("survar-keeping", resolve, { once: true }));
  sheet ??= new Sheet();
  sheet.show(data);
  sheet.host.attachTo(parentElement);
}
