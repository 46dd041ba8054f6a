const MARGIN = { left: 52, right: 16, top: 10, bottom: 22 };
const CHART_HEIGHT = 190;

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
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

/** A range with room around it, even if it is empty or a single value. */
function padded(low, high, share) {
  if (!(low <= high)) return [0, 1];
  const room = (high - low) * share || Math.abs(high) * 0.01 || 1;
  return [low - room, high + room];
}

/** A titled drawing with a legend and two linear axes. */
class Chart {
  constructor(parent, title, curves) {
    this.figure = add(parent, "figure");
    const caption = add(this.figure, "figcaption");
    add(caption, "b", title);
    this.place = add(caption, "output");
    this.readings = curves.map(({ label, colour }) => {
      const key = add(caption, "span");
      add(key, "i").style.background = colour;
      key.append(label, " ");
      return add(key, "output");
    });
    this.svg = this.draw("svg", { height: CHART_HEIGHT, role: "img", "aria-label": title }, this.figure);
    this.top = MARGIN.top;
    this.bottom = CHART_HEIGHT - MARGIN.bottom;
  }

  draw(tag, attributes, parent = this.svg) {
    const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    return parent.appendChild(shape);
  }

  get width() {
    return Math.max(this.figure.clientWidth - MARGIN.left - MARGIN.right, 50);
  }

  /** Start afresh. `labels` are pairs of a place on the horizontal axis and its text. */
  axes([left, right], [low, high], labels) {
    const { width, top, bottom } = this;
    this.x = (value) => MARGIN.left + ((value - left) / (right - left)) * width;
    this.y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
    this.valueAt = (x) => left + ((x - MARGIN.left) / width) * (right - left);
    this.svg.replaceChildren();
    this.svg.setAttribute("width", width + MARGIN.left + MARGIN.right);
    for (const value of ticks(low, high, 5)) {
      const y = this.y(value);
      this.draw("path", { class: "grid", d: `M${MARGIN.left},${y}h${width}` });
      this.draw("text", { x: MARGIN.left - 6, y: y + 4, "text-anchor": "end" }).textContent = value;
    }
    for (const [value, text] of labels) {
      this.draw("text", { x: this.x(value), y: bottom + 16, "text-anchor": "middle" }).textContent = text;
    }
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
