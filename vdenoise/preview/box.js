const LEAST_SIDE = 16;

/** A rectangle on the viewer's picture, as [x, y, width, height] in samples, that a drag can draw. */
export class Box {
  /** The picture's, in samples. */
  size = [0, 0];

  #viewer; #layer; #outline;
  #region = null;
  #corner = null; // where the drag began

  /** `onDrawn` gets the rectangle when the drag ends. */
  constructor(viewer, host, onDrawn) {
    this.#viewer = viewer;
    this.#layer = Object.assign(document.createElement("div"), { className: "box-layer" });
    this.#outline = this.#layer.appendChild(Object.assign(document.createElement("div"), { hidden: true }));
    host.querySelector(".viewer-stage").append(this.#layer);
    host.addEventListener("view", () => this.show(this.#region));

    this.#layer.onpointerdown = (event) => {
      event.stopPropagation(); // or the divider would move
      if (!event.isPrimary || event.button || !viewer.view.length) return;
      this.#layer.setPointerCapture(event.pointerId);
      this.#corner = this.#sampleAt(event);
      this.#stretchTo(event);
    };
    this.#layer.onpointermove = (event) => this.#corner && event.isPrimary && this.#stretchTo(event);
    this.#layer.onlostpointercapture = () => {
      if (this.#corner) onDrawn(this.#region);
      this.#corner = null;
    };
  }

  set isDrawing(value) {
    this.#layer.classList.toggle("is-drawing", value);
  }

  show(region) {
    const [x, y] = this.#viewer.view;
    this.#region = region;
    this.#outline.hidden = !(region && x);
    if (this.#outline.hidden) return;
    const [left, top] = [x, y].map(({ start, scale }, i) => `${start + region[i] * scale}px`);
    const [width, height] = [x, y].map(({ scale }, i) => `${region[i + 2] * scale}px`);
    Object.assign(this.#outline.style, { left, top, width, height });
  }

  #sampleAt({ clientX, clientY }) {
    const { left, top } = this.#layer.getBoundingClientRect();
    return this.#viewer.view.map(({ start, scale }, i) => {
      const sample = Math.round(([clientX - left, clientY - top][i] - start) / scale);
      return Math.min(Math.max(sample, 0), this.size[i]);
    });
  }

  #stretchTo(event) {
    const other = this.#sampleAt(event);
    const sides = other.map((end, i) => Math.max(Math.abs(end - this.#corner[i]), LEAST_SIDE));
    const starts = other.map((end, i) => Math.max(Math.min(end, this.#corner[i], this.size[i] - sides[i]), 0));
    this.show([...starts, ...sides]);
  }
}
