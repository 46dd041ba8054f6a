const MARGIN = { left: 52, right: 16, top: 10, bottom: 22 };
const CHART_HEIGHT = 190;
const DIGIT_WIDTH = 7;
const CONSTANT = 1e-3; // values within this share of each other get the axis of a constant

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

/** About `count` round numbers from `low` to `high`. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/** A range with room around it, even if it is empty or a single value. */
function padded(low, high, share) {
  if (!(low <= high)) return [0, 1];
  const room = (high - low) * share || Math.abs(high) * 0.01 || 1;
  return [low - room, high + room];
}

/** The same for measured values, whose last digits are only rounding. */
function valueRange(low, high, share) {
  const middle = (low + high) / 2;
  return high - low < CONSTANT * Math.abs(middle) ? padded(middle, middle) : padded(low, high, share);
}

function tickText(value) {
  const [plain, short] = [String(value), value.toExponential().replace("+", "")];
  return plain.length > 7 && short.length < plain.length ? short : plain;
}

/** With more decimals where a value is too small for these, as a float image's noise is. */
function readingText(value, decimals) {
  if (!Number.isFinite(value)) return value === Infinity ? "∞" : "–";
  const isFaint = value && Math.abs(value) < 10 ** (1 - decimals);
  return isFaint ? tickText(Number(value.toPrecision(2))) : value.toFixed(decimals);
}

/** Where a key leads among the places from `first` to `last`, or undefined for another key. */
function stepped(key, place, [first, last]) {
  const page = Math.ceil((last - first) / 10);
  const steps = { ArrowLeft: -1, ArrowRight: 1, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity };
  return key in steps ? Math.min(Math.max(place + steps[key], first), last) : undefined;
}

/** A titled drawing with a legend and two linear axes. */
class Chart {
  constructor(parent, title, curves) {
    this.figure = add(parent, "figure");
    const caption = add(this.figure, "figcaption");
    add(caption, "b", title);
    this.place = add(caption, "output");
    const legend = add(caption, "div");
    this.readings = curves.map(({ label, colour }) => {
      const key = add(legend, "span");
      add(key, "i").style.background = colour;
      key.append(label, " ");
      return add(key, "output");
    });
    const label = `${title}; the arrow keys read its values`;
    const attributes = { height: CHART_HEIGHT, tabindex: 0, role: "application", "aria-label": label };
    this.svg = this.draw("svg", attributes, this.figure);
    this.left = MARGIN.left;
    this.top = MARGIN.top;
    this.bottom = CHART_HEIGHT - MARGIN.bottom;
  }

  draw(tag, attributes, parent = this.svg) {
    const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    return parent.appendChild(shape);
  }

  get width() {
    return Math.max(this.figure.clientWidth - this.left - MARGIN.right, 50);
  }

  /** Start afresh. `labels` are pairs of a place on the horizontal axis and its text. */
  axes([left, right], [low, high], labels) {
    const levels = ticks(low, high, 5);
    this.left = Math.max(MARGIN.left, ...levels.map((value) => DIGIT_WIDTH * (tickText(value).length + 1)));
    const { width, top, bottom } = this;
    this.x = (value) => this.left + ((value - left) / (right - left)) * width;
    this.y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
    this.valueUnder = ({ clientX }) =>
      left + ((clientX - this.svg.getBoundingClientRect().left - this.left) / width) * (right - left);
    this.svg.replaceChildren();
    this.svg.setAttribute("width", width + this.left + MARGIN.right);
    this.cursor = this.draw("rect", { class: "cursor", y: top, height: bottom - top });
    for (const value of levels) {
      const y = this.y(value);
      this.draw("path", { class: "grid", d: `M${this.left},${y}h${width}` });
      this.draw("text", { x: this.left - 6, y: y + 4, "text-anchor": "end" }).textContent = tickText(value);
    }
    for (const [value, text] of labels) {
      const x = Math.min(this.x(value), this.left + width + MARGIN.right - (DIGIT_WIDTH * text.length) / 2);
      this.draw("text", { x, y: bottom + 16, "text-anchor": "middle" }).textContent = text;
    }
  }

  /** Shade from one place on the horizontal axis to another, and write out the readings there. */
  read(span, place, readings) {
    const [from, to] = span.map(this.x);
    this.cursor.setAttribute("x", Math.min(from, to) - 1);
    this.cursor.setAttribute("width", Math.abs(to - from) + 2);
    this.place.textContent = place;
    readings.forEach((text, i) => (this.readings[i].textContent = text));
  }

  /** `obey` gets each key's name, and returns whether it had a use for it. */
  onKey(obey) {
    this.svg.onkeydown = (event) => {
      if (!(event.altKey || event.ctrlKey || event.metaKey) && obey(event.key)) event.preventDefault();
    };
  }

  /** Path data through [x, y] points, with a gap wherever y is not finite. */
  trace(points) {
    let pen = "M";
    return points.map(([x, y]) => {
      const step = Number.isFinite(y) ? `${pen}${this.x(x).toFixed(1)},${this.y(y).toFixed(1)}` : "";
      pen = step ? "L" : "M";
      return step;
    }).join("");
  }

  line(points, colour, isDotted) {
    this.draw("path", { class: "curve", stroke: colour, d: this.trace(points) });
    if (!isDotted) return;
    for (const [x, y] of points.filter(([, y]) => Number.isFinite(y))) {
      this.draw("circle", { cx: this.x(x), cy: this.y(y), r: 2.2, fill: colour });
    }
  }
}
