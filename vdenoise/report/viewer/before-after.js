"use strict";

/**
 * Two pictures of one size under a divider: the first to its left, and the second to its right.
 *
 * The page gives `host` a height, or gives `.viewer-stage` one; `--aspect` on the stage holds the
 * picture's. `host` gets a "zoom" event when `zoom` changes, and a "view" event when `view` may have.
 */
class BeforeAfter {
  static #ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  static #KEY_STEP = 48; // these four are in CSS pixels
  static #TOUCH_SLOP = 6;
  static #LABEL_INSET = 8;
  static #SMALL = [180, 100];
  static #NUDGE = 1 / 1024; // of a device pixel, so that no pixel's centre falls between two samples

  /** Device pixels a sample, or 0 to fit the stage. */
  zoom = 0;

  #host; #names; #stage; #sides; #frame; #labels; #line; #handle; #slider;
  #splitButtons; #zoomButtons;
  #size = null; // in samples
  #sampleAspect = 1;
  #centre = [0.5, 0.5]; // the point in the middle of the stage, in shares of the picture
  #axes = [];
  #drag = null;

  constructor(host, names = ["Before", "After"], zooms = [1, 4]) {
    const add = (parent, tag, properties) =>
      parent.appendChild(Object.assign(document.createElement(tag), properties));
    const part = (parent, name, textContent = "") =>
      add(parent, "div", { className: `viewer-${name}`, textContent });
    this.#host = host;
    this.#names = names;
    host.classList.add("viewer");
    this.#stage = part(host, "stage");
    this.#stage.setAttribute("role", "group");
    this.#sides = [part(this.#stage, "side before"), part(this.#stage, "side after")];
    this.#frame = Object.assign(part(this.#stage, "frame"), { hidden: true });
    this.#labels = ["before", "after"].map((side, i) => part(this.#frame, `label ${side}`, names[i]));
    this.#line = part(this.#frame, "line");
    this.#handle = part(this.#frame, "handle");
    this.#slider = add(this.#handle, "input", { type: "range", step: "any", value: 50, ariaLabel: "Divider" });
    this.#slider.oninput = () => this.#layOut();

    const tools = part(host, "tools");
    const buttons = (ariaLabel, choices, choose) => {
      const group = add(tools, "div", { role: "group", ariaLabel });
      return choices.map(([textContent, value]) =>
        add(group, "button", { type: "button", textContent, value, onclick: () => choose(value) }));
    };
    const splits = [[names[0], 100], ["Split", 50], [names[1], 0]];
    this.#splitButtons = buttons("Show", splits, (percent) => this.#split(percent));
    const scales = [["Fit", 0], ...zooms.map((zoom) => [`${zoom}:1`, zoom])];
    this.#zoomButtons = buttons("Zoom", scales, (zoom) => this.#zoomTo(zoom));

    this.#stage.onpointerdown = (event) => this.#press(event);
    this.#stage.onpointermove = (event) => this.#move(event);
    this.#stage.onpointerup = (event) => this.#release(event);
    this.#stage.onpointercancel = () => this.#cancel();
    this.#stage.onkeydown = (event) => this.#key(event);
    new ResizeObserver(() => this.#layOut()).observe(this.#stage);
    this.#followPixelRatio();
  }

  /**
   * Show two <img> or <canvas> elements that have `width` and `height` attributes.
   * `sampleAspect` is a sample's width over its height, which only Fit applies.
   * `size` is the picture's, in samples, if the elements hold fewer.
   */
  show(before, after, sampleAspect = 1, size = null) {
    [before, after].forEach((picture, i) => {
      if (picture.parentNode !== this.#sides[i]) this.#sides[i].replaceChildren(picture);
    });
    this.#size = size ?? ["width", "height"].map((side) => Number(before.getAttribute(side)));
    for (const { style } of size ? [before, after] : []) [style.width, style.height] = size.map((side) => `${side}px`);
    this.#sampleAspect = sampleAspect;
    this.#stage.style.setProperty("--aspect", (this.#size[0] * sampleAspect) / this.#size[1]);
    this.#frame.hidden = false;
    this.#layOut();
  }

  /** Write other text on the second picture. */
  relabel(text) {
    this.#labels[1].textContent = text;
    this.#layOut();
  }

  /**
   * For across and for down: where on the stage the picture has its `start`, the CSS pixels of a
   * sample as `scale`, and the `first` and `count` of the samples that are in sight.
   */
  get view() {
    return this.#axes.map(({ start, length, from, shown }, i) => {
      const scale = length / this.#size[i];
      const first = Math.floor((from - start) / scale);
      return { start, scale, first, count: Math.min(Math.ceil(shown / scale) + 1, this.#size[i] - first) };
    });
  }

  /** A window that moves to another screen changes its ratio, but not its size. */
  #followPixelRatio() {
    const query = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
    query.addEventListener("change", () => this.#followPixelRatio(), { once: true });
    this.#layOut();
  }

  #split(percent) {
    this.#slider.value = percent;
    this.#layOut();
  }

  #zoomTo(zoom) {
    this.zoom = zoom;
    this.#layOut();
    this.#host.dispatchEvent(new Event("zoom"));
  }

  /** Move the view by CSS pixels, as far as the picture reaches. */
  #pan(distances) {
    this.#centre = this.#axes.map(({ length, room }, i) => {
      const edge = Math.min(room / length, 1) / 2;
      const within = (share) => Math.min(Math.max(share, edge), 1 - edge);
      return within(within(this.#centre[i]) + distances[i] / length);
    });
    this.#layOut();
  }

  get #canPan() {
    return this.#axes.some(({ length, room }) => length > room + 0.5);
  }

  #layOut() {
    const percent = this.#slider.valueAsNumber;
    for (const button of this.#splitButtons) button.ariaPressed = Number(button.value) === percent;
    for (const button of this.#zoomButtons) button.ariaPressed = Number(button.value) === this.zoom;
    if (!this.#size) return;
    this.#placePictures();
    this.#placeDivider(percent);
    const stage = this.#stage;
    stage.classList.toggle("can-pan", this.#canPan);
    stage.tabIndex = this.#canPan ? 0 : -1;
    stage.ariaLabel = this.#canPan ? "Picture; the arrow keys pan it" : "Picture";
    this.#host.dispatchEvent(new Event("view"));
  }

  /** By a transform, since layout would round a size of `samples / devicePixelRatio`. */
  #placePictures() {
    const { width, height } = this.#stage.getBoundingClientRect();
    const ratio = devicePixelRatio;
    const fit = Math.min(width / (this.#size[0] * this.#sampleAspect), height / this.#size[1]);
    const scales = this.zoom ? [this.zoom / ratio, this.zoom / ratio] : [fit * this.#sampleAspect, fit];
    const [x, y] = (this.#axes = [width, height].map((room, i) => {
      const length = this.#size[i] * scales[i];
      const wanted = room / 2 - this.#centre[i] * length;
      const place = length > room ? Math.min(Math.max(wanted, room - length), 0) : (room - length) / 2;
      const start = Math.round(place * ratio) / ratio;
      return { room, length, start, from: Math.max(start, 0), shown: Math.min(length, room) };
    }));
    const nudge = this.zoom ? BeforeAfter.#NUDGE / ratio : 0;
    const transform = `translate(${x.start + nudge}px, ${y.start + nudge}px) scale(${scales})`;
    for (const side of this.#sides) side.firstChild.style.transform = transform;
    const box = { left: x.from, top: y.from, width: x.shown, height: y.shown };
    for (const [name, value] of Object.entries(box)) this.#frame.style[name] = `${value}px`;
    // Smoothing an enlarged picture would hide its noise.
    this.#stage.classList.toggle("is-sharp", this.zoom > 0 || Math.min(...scales) * ratio >= 2);
  }

  #placeDivider(percent) {
    const [{ from, shown, room }, vertical] = this.#axes;
    const widths = [(shown * percent) / 100, (shown * (100 - percent)) / 100];
    const [isNarrow, isShort] = [shown, vertical.shown].map((side, i) => side < BeforeAfter.#SMALL[i]);
    this.#stage.classList.toggle("is-narrow", isNarrow && !isShort);
    this.#stage.classList.toggle("is-short", isShort);
    this.#sides[1].style.clipPath = percent ? `inset(0 0 0 ${from + widths[0]}px)` : "none";
    this.#labels.forEach((label, i) => {
      const needed = isNarrow || isShort ? 1 : label.offsetWidth + BeforeAfter.#LABEL_INSET;
      label.style.visibility = widths[i] >= needed ? "" : "hidden";
      this.#sides[i].hidden = !widths[i];
    });
    this.#line.hidden = widths.includes(0);
    this.#line.style.left = `${widths[0]}px`;
    const reach = this.#handle.offsetWidth / 2; // all of the handle stays on the stage
    this.#handle.style.left = `${Math.min(Math.max(from + widths[0], reach), room - reach) - from}px`;
    const shares = [Math.round(percent), 100 - Math.round(percent)];
    this.#slider.ariaValueText = this.#names.map((name, i) => `${name} ${shares[i]}%`).join(", ");
  }

  /** A finger may be starting to scroll the page, so it moves nothing until it goes sideways. */
  #press(event) {
    if (!this.#size || !event.isPrimary || event.button) return;
    this.#stage.setPointerCapture(event.pointerId);
    this.#drag = {
      pans: this.#canPan && event.target !== this.#handle,
      isSure: event.pointerType !== "touch",
      last: [event.clientX, event.clientY],
      percent: this.#slider.valueAsNumber,
    };
    this.#move(event);
  }

  #move(event) {
    const drag = this.#drag;
    if (!drag || !event.isPrimary) return;
    const [across, down] = [drag.last[0] - event.clientX, drag.last[1] - event.clientY];
    drag.isSure ||= drag.pans || Math.abs(across) > Math.max(Math.abs(down), BeforeAfter.#TOUCH_SLOP);
    if (!drag.isSure) return;
    drag.last = [event.clientX, event.clientY];
    if (drag.pans) return this.#pan([across, down]);
    const { left, width } = this.#frame.getBoundingClientRect();
    this.#split((100 * (event.clientX - left)) / width);
  }

  /** The keys go on with what the pointer moved. */
  #release(event) {
    if (!this.#drag || !event.isPrimary) return;
    (this.#drag.pans ? this.#stage : this.#slider).focus({ preventScroll: true, focusVisible: false });
    this.#drag = null;
  }

  /** The browser has taken the gesture for itself. */
  #cancel() {
    if (this.#drag) this.#split(this.#drag.percent);
    this.#drag = null;
  }

  #key(event) {
    const direction = BeforeAfter.#ARROWS[event.key];
    const isPlain = !(event.altKey || event.ctrlKey || event.metaKey);
    if (!(direction && isPlain && event.target === this.#stage && this.#canPan)) return;
    event.preventDefault();
    this.#pan(direction.map((sign) => sign * BeforeAfter.#KEY_STEP));
  }
}
