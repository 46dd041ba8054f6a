const MOST_DOTTED = 60; // up to this many frames in view, each gets a dot
const MOST_RULED = 40; // more cuts than this are short ticks, or they would hide the curves
const CLOCK_STEPS = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];

const columns = {};
for (const [name, base64] of Object.entries(data.columns)) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  columns[name] = new Float32Array(bytes.buffer);
}
const isNamed = data.names.length > 0; // images have names, and no true times
const times = isNamed ? columns.frame : columns.time;
const unzoom = document.getElementById("unzoom");
let view = [0, times.length - 1];
let current = 0;

function clock(seconds) {
  if (times.at(-1) < 60 || seconds < 0) return `${Number(seconds.toFixed(3))} s`;
  const milliseconds = Math.round(seconds * 1000);
  const rest = new Date(milliseconds).toISOString().slice(14, milliseconds % 1000 ? 23 : 19);
  return `${Math.floor(milliseconds / 3600000)}:${rest}`;
}

function timeLabels([start, end], count) {
  if (isNamed) return ticks(start, end, count).filter((n) => n in data.names).map((n) => [n, String(n)]);
  const rough = (end - start) / count;
  const unit = rough > 5 ? (CLOCK_STEPS.find((step) => step >= rough) ?? 3600) : 1;
  const [low, high] = [start / unit, end / unit];
  const places = ticks(low, high, unit > 1 ? Math.min(count, high - low) : count);
  return places.map((place) => [place * unit, clock(place * unit)]);
}

/** The frame in view that is nearest to a time. */
function frameAt(seconds) {
  let [low, high] = view;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= seconds) low = middle;
    else high = middle;
  }
  return seconds - times[low] <= times[high] - seconds ? low : high;
}

/** The frames in view as pieces between the gaps, each from its first frame to beyond its last. */
function pieces() {
  const edges = [view[0], ...data.gaps.filter((row) => row > view[0] && row <= view[1]), view[1] + 1];
  return edges.slice(1).map((end, i) => [edges[i], end]);
}

/** A piece as runs that are a pixel wide, each with its lowest and highest finite value. */
function runsOf(field, [first, end], pixels) {
  const length = Math.ceil((view[1] - view[0] + 1) / pixels);
  const runs = [];
  for (let start = first; start < end; start += length) {
    const run = { time: times[start], low: Infinity, high: -Infinity, hasInfinite: false };
    for (const value of columns[field].subarray(start, Math.min(start + length, end))) {
      if (value === Infinity) run.hasInfinite = true;
      else if (value > run.high) run.high = value;
      if (value < run.low) run.low = value;
    }
    runs.push(run);
  }
  return runs;
}

function drawPanel({ chart, curves }) {
  const fields = curves.flatMap(({ field, band }) => [field, ...band]);
  const [shown, pixels] = [pieces(), chart.width];
  const runs = Object.fromEntries(fields.map((field) => [field, shown.map((piece) => runsOf(field, piece, pixels))]));
  const all = Object.values(runs).flat(2);
  const low = all.reduce((least, run) => Math.min(least, run.low), Infinity);
  const high = all.reduce((most, run) => Math.max(most, run.high), -Infinity);
  const span = padded(times[view[0]], times[view[1]], 0.005);
  chart.axes(span, valueRange(low, high, 0.1), timeLabels(span, Math.max(pixels / 100, 4)));
  chart.svg.classList.toggle("has-no-values", !(low <= high));

  const cuts = data.cuts.filter((frame) => frame >= view[0] && frame <= view[1]);
  const reach = cuts.length > MOST_RULED ? chart.bottom - 4 : chart.top;
  const rules = new Set(cuts.map((frame) => `M${Math.round(chart.x(times[frame]))},${chart.bottom}V${reach}`));
  chart.draw("path", { class: "cuts", d: [...rules].join("") });
  for (const { field, colour, band } of curves) {
    if (band.length) {
      const outlines = runs[band[0]].map((piece, i) => {
        const lows = piece.map((run) => [run.time, run.low]);
        const highs = runs[band[1]][i].map((run) => [run.time, run.high]).reverse();
        return chart.trace([...lows, ...highs].filter(([, value]) => Number.isFinite(value)));
      });
      chart.draw("path", { class: "band", fill: colour, d: outlines.join("") });
    }
    const pointsOf = (piece) => piece.flatMap((run) => [[run.time, run.low], [run.time, run.high]]);
    const points = runs[field].flatMap((piece) => [...pointsOf(piece), [NaN, NaN]]);
    chart.line(points, colour, view[1] - view[0] < MOST_DOTTED);
    const marks = runs[field].flat().filter((run) => run.hasInfinite);
    const peaks = marks.map((run) => `M${chart.x(run.time)},2l4,7h-8z`);
    chart.draw("path", { class: "infinite", fill: colour, d: peaks.join("") });
  }
}

/** Read out a frame in every panel, and shade from `anchor` to it. */
function point(frame, anchor = frame) {
  current = frame;
  const place = isNamed ? data.names[frame] : `Frame ${columns.frame[frame]} at ${clock(times[frame])}`;
  for (const { chart, curves, decimals } of panels) {
    const readings = curves.map(({ field }) => readingText(columns[field][frame], decimals));
    chart.read([times[anchor], times[frame]], place, readings);
  }
}

function show(first, last) {
  view = [first, last];
  unzoom.disabled = last - first === times.length - 1;
  panels.forEach(drawPanel);
  point(Math.min(Math.max(current, first), last));
}

/** Show this many times as many frames, around the current one. */
function zoomBy(factor) {
  const span = Math.min(Math.max(Math.ceil((view[1] - view[0]) * factor), 2), times.length - 1);
  const first = Math.min(Math.max(current - (span >> 1), 0), times.length - 1 - span);
  show(first, first + span);
}

function obeyKey(key) {
  const frame = stepped(key, current, view);
  const factor = { "+": 0.5, "=": 0.5, "-": 2, Escape: times.length }[key];
  if (frame !== undefined) point(frame);
  else if (factor) zoomBy(factor);
  return frame !== undefined || factor;
}

const panels = data.panels.map((panel) => {
  const chart = new Chart(document.getElementById("timeline"), panel.title, panel.curves);
  const frameUnder = (event) => frameAt(chart.valueUnder(event));
  let anchor = null;
  chart.svg.onpointerdown = (event) => {
    chart.svg.setPointerCapture(event.pointerId);
    anchor = frameUnder(event);
    point(anchor);
  };
  chart.svg.onpointermove = (event) => point(frameUnder(event), anchor ?? frameUnder(event));
  chart.svg.onpointerup = (event) => {
    const frame = frameUnder(event);
    if (Math.abs(frame - (anchor ?? frame)) > 1) show(Math.min(anchor, frame), Math.max(anchor, frame));
  };
  chart.svg.onlostpointercapture = () => {
    anchor = null;
    point(current);
  };
  chart.onKey(obeyKey);
  return { ...panel, chart };
});
unzoom.onclick = () => show(0, times.length - 1);
new ResizeObserver(() => requestAnimationFrame(() => show(...view))).observe(document.querySelector("header"));
show(...view);
