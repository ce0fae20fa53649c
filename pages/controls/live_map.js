// The map's pointer, sliders and buttons. It follows the files that draw it, in one module.
/* global arrangement, drawScene, nearest, placeName, readings, slide */

const STEP_MILLISECONDS = 650;

class LiveMap {
  constructor(root) {
    const part = (selector) => root.querySelector(selector);
    Object.assign(this, { root: part(".map"), canvas: part("canvas"), zooms: part(".zooms"), spoken: part(".spoken") });
    Object.assign(this, { slider: part(".stops input"), n: part(".n input"), play: part(".play"), part });
    this.canvas.onpointermove = (event) => this.point(this.placeOf(event));
    this.canvas.onpointerleave = this.canvas.onblur = () => this.point(null);
    this.canvas.onclick = (event) => this.choose(this.placeOf(event));
    this.canvas.onkeydown = (event) => this.press(event);
    this.slider.onpointerdown = this.slider.onfocus = () => this.askForStops();
    this.slider.oninput = () => {
      this.stop();
      this.draw();
    };
    this.slider.onchange = () => this.say(this.stopNow);
    this.n.oninput = () => this.showSize();
    this.n.onchange = () => this.say({ n: this.scene.sizes[this.n.value] });
    this.play.onclick = () => (this.stop() ? this.slider.onchange() : this.askForStops() || this.start());
    part(".picture").onclick = () => this.download();
    part(".full").onclick = () => (document.fullscreenElement ? document.exitFullscreen() : this.root.requestFullscreen());
    new ResizeObserver(() => this.draw()).observe(this.root);
    // A change of theme or of the window's height changes nothing that can be observed here.
    const check = setInterval(() => {
      if (!this.root.isConnected) return clearInterval(check) || this.stop();
      if (this.look !== this.lookNow) this.draw();
      if (this.asked && performance.now() > this.asked.at + this.asked.patience) this.askForStops();
    }, 300);
  }

  show(scene, say) {
    const before = this.scene;
    Object.assign(this, { scene, say });
    if (scene.stopsAreWanted || before?.n !== scene.n) this.asked = null;
    if (!before && scene.areEqual) this.enlarged = null;
    this.part(".stops span").textContent = this.slider.ariaLabel = scene.slider.title;
    if (!this.timer) this.stop(); // which names the button
    const wasAt = before?.frames[this.slider.value]?.value;
    const current = scene.frames.findIndex((it) => it.isCurrent);
    const isSame = before && before.frames.find((it) => it.isCurrent).value === scene.frames[current].value;
    // A sharper map must not pull the slider from under the hand.
    const held = scene.frames.findIndex((it) => it.value === wasAt && (it.panels || isSame));
    this.slider.max = scene.frames.length - 1;
    this.slider.value = held >= 0 && (isSame || this.timer) ? held : current;
    this.slider.disabled = this.play.disabled = scene.frames.length < 2;
    this.root.dataset.hasEveryStop = scene.frames.every((it) => it.panels);
    if (this.slider.disabled) this.stop();
    this.n.parentNode.hidden = !scene.sizes.length;
    if (before?.n !== scene.n || before.sizes.length !== scene.sizes.length) {
      this.n.max = scene.sizes.length - 1;
      this.n.value = scene.sizes.indexOf(scene.n);
    }
    this.chosen = scene.chosen;
    for (const selector of [".stage", ".picture", ".full", ".play"]) this.part(selector).hidden = !scene.isFlat;
    this.showSize();
    this.draw();
  }

  // The maps at the other stops are made when they are first wanted. Streamlit can lose a message
  // that arrives while a page runs, so this one is repeated, ever less often, until it is heard.
  askForStops() {
    const isNeeded = !this.scene.stopsAreWanted && !this.scene.frames.every((it) => it.panels);
    this.asked = isNeeded ? { at: performance.now(), patience: 2 * (this.asked?.patience ?? 1000) } : null;
    if (isNeeded) this.say({ wantsStops: true });
  }

  get wanted() {
    return this.scene.frames[this.slider.value];
  }

  // Until the wanted map has come, the study's own stays on the screen, faded.
  get frame() {
    return this.wanted.panels ? this.wanted : this.scene.frames.find((it) => it.isCurrent);
  }

  get stopNow() {
    return { [this.scene.slider.name]: this.wanted.value };
  }

  // The columns at which the pointer can stop.
  get columns() {
    const { frame, scene } = this;
    const columns = frame.stops ?? [...frame.x.keys()];
    const feasible = columns.filter((it) => frame.x[it] > (scene.edge ?? -Infinity));
    return feasible.length ? feasible : columns;
  }

  get lookNow() {
    return `${getComputedStyle(this.root).color} ${innerHeight} ${devicePixelRatio}`;
  }

  // The cell under the pointer, or else the one chosen, or else the study's own, or else the centre.
  get spot() {
    const [across, up] = this.pointed ?? this.chosen ?? this.scene.here ?? [0.5, 0.5];
    const { frame, columns } = this;
    return { column: columns[nearest(columns.map((it) => frame.across[it]), across)], row: nearest(frame.up, up) };
  }

  showSize() {
    this.n.nextElementSibling.value = this.scene.sizes[this.n.value]?.toLocaleString("en") ?? "";
  }

  draw() {
    const { scene, canvas, root } = this;
    if (!scene || !root.clientWidth) return;
    const { frame, wanted } = this;
    this.slider.nextElementSibling.value = wanted.label + (wanted.isOwn ? ", yours" : "");
    canvas.style.opacity = wanted === frame ? 1 : 0.35;
    this.slider.ariaValueText = this.slider.nextElementSibling.value;
    this.look = this.lookNow;
    if (!scene.isFlat) return;
    const isFull = Boolean(document.fullscreenElement);
    const scrolled = isFull ? 0 : (document.querySelector('[data-testid="stMain"]')?.scrollTop ?? 0);
    const height = Math.max(480, innerHeight - canvas.getBoundingClientRect().top - scrolled - (isFull ? 16 : 2));
    const width = canvas.parentNode.clientWidth;
    const places = (this.places = arrangement(frame.panels.length, this.enlarged, width, height));
    const density = Math.min(devicePixelRatio, 2);
    Object.assign(canvas, { width: width * density, height: places.height * density });
    Object.assign(canvas.style, { width: `${width}px`, height: `${places.height}px` });
    const context = canvas.getContext("2d");
    const { color, fontFamily } = getComputedStyle(root);
    context.scale(density, density);
    const theme = { font: fontFamily, text: color, faint: `color-mix(in srgb, ${color} 75%, transparent)` };
    const { spot } = this;
    drawScene(context, theme, places, scene, frame, spot, Boolean(this.pointed ?? this.chosen), density);
    this.placeZooms();
    this.spoken.textContent = `${placeName(scene, frame, spot)}. ${readings(scene, frame, spot).map((it) => it.join(": ")).join("; ")}`;
    // For tests and benchmarks: what is drawn, and where.
    canvas.dataset.drawn = `n ${scene.n}, ${scene.slider.name} ${frame.value.toFixed(2)}, cells ${frame.cells}`;
    canvas.dataset.boxes = JSON.stringify(places.boxes);
  }

  placeZooms() {
    const { boxes, enlarged } = this.places;
    const count = boxes.length > 1 ? boxes.length : 0;
    while (this.zooms.children.length > count) this.zooms.lastChild.remove();
    while (this.zooms.children.length < count) this.zooms.append(document.createElement("button"));
    [...this.zooms.children].forEach((button, k) => {
      const words = k === enlarged ? "Make the panels equal" : `Enlarge ${this.scene.titles[k]}`;
      Object.assign(button, { textContent: k === enlarged ? "−" : "+", title: words, ariaLabel: words });
      Object.assign(button.style, { left: `${boxes[k].x + boxes[k].side - 22}px`, top: `${boxes[k].y - 22}px` });
      button.onclick = () => {
        this.enlarged = k === enlarged ? null : k;
        this.draw();
      };
    });
  }

  placeOf({ offsetX, offsetY }) {
    const places = this.places.boxes.map((it) => [(offsetX - it.x) / it.side, 1 - (offsetY - it.y) / it.side]);
    return places.find((place) => place.every((it) => it >= 0 && it <= 1)) ?? null;
  }

  point(place) {
    this.pointed = place;
    this.draw();
  }

  choose(place) {
    if (!place || this.wanted !== this.frame) return;
    this.stop();
    this.point((this.chosen = place));
    const { frame, spot } = this;
    this.say({ cell: [frame.x[spot.column], frame.y[spot.row]], ...this.stopNow });
  }

  press(event) {
    const { frame, spot } = this;
    const [right, up] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1], Enter: [0, 0] }[event.key] ?? [];
    if (right === undefined) return;
    event.preventDefault();
    const column = this.columns[this.columns.indexOf(spot.column) + right] ?? spot.column;
    const place = [frame.across[column], frame.up[spot.row + up] ?? frame.up[spot.row]];
    if (event.key === "Enter") this.choose(place);
    else this.point(place);
  }

  start() {
    Object.assign(this.play, { textContent: "❚❚", ariaLabel: "Pause" });
    const step = () => {
      if (!this.scene.frames.every((it) => it.panels)) return; // they are on their way
      this.slider.value = (Number(this.slider.value) + 1) % this.scene.frames.length;
      this.draw();
    };
    this.timer = setInterval(step, STEP_MILLISECONDS);
    step();
  }

  // True if it was playing.
  stop() {
    const wasPlaying = Boolean(this.timer);
    this.timer = clearInterval(this.timer);
    Object.assign(this.play, { textContent: "▶", ariaLabel: `Play through the ${this.scene.slider.many}` });
    return wasPlaying;
  }

  async download() {
    const font = getComputedStyle(this.root).fontFamily;
    const picture = await slide(font, this.scene, this.frame, this.spot, Boolean(this.chosen), this.places.enlarged);
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(picture), download: `${this.scene.file}.png` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  const map = (parentElement.querySelector(".map").liveMap ??= new LiveMap(parentElement));
  map.show({ ...JSON.parse(data.fixed), ...data }, (said) => setTriggerValue("said", said));
}
