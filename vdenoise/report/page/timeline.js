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
const times = columns.time;
const unzoom = document.getElementById("unzoom");
let view = [0, times.length - 1];

function clock(seconds) {
  if (times.at(-1) < 60 || seconds < 0) return `${Number(seconds.toFixed(3))} s`;
  const milliseconds = Math.round(seconds * 1000);
  const rest = new Date(milliseconds).toISOString().slice(14, milliseconds % 1000 ? 23 : 19);
  return `${Math.floor(milliseconds / 3600000)}:${rest}`;
}

function timeLabels([start, end], count) {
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

/** The frames in view as at most `count` runs, each with its lowest and highest finite value. */
function runsOf(field, count) {
  const values = columns[field];
  const length = Math.ceil((view[1] - view[0] + 1) / count);
  const runs = [];
  for (let start = view[0]; start <= view[1]; start += length) {
    const run = { time: times[start], low: Infinity, high: -Infinity, hasInfinite: false };
    for (const value of values.subarray(start, Math.min(start + length, view[1] + 1))) {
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
  const runs = Object.fromEntries(fields.map((field) => [field, runsOf(field, chart.width)]));
  const all = Object.values(runs).flat();
  const low = all.reduce((least, run) => Math.min(least, run.low), Infinity);
  const high = all.reduce((most, run) => Math.max(most, run.high), -Infinity);
  const span = padded(times[view[0]], times[view[1]], 0.005);
  chart.axes(span, padded(low, high, 0.1), timeLabels(span, chart.width / 100));

  const cuts = data.cuts.filter((frame) => frame >= view[0] && frame <= view[1]);
  const reach = cuts.length > MOST_RULED ? chart.bottom - 4 : chart.top;
  const rules = new Set(cuts.map((frame) => `M${Math.round(chart.x(times[frame]))},${chart.bottom}V${reach}`));
  chart.draw("path", { class: "cuts", d: [...rules].join("") });
  for (const { field, colour, band } of curves) {
    if (band.length) {
      const lows = runs[band[0]].map((run) => [run.time, run.low]);
      const highs = runs[band[1]].map((run) => [run.time, run.high]).reverse();
      const outline = [...lows, ...highs].filter(([, value]) => Number.isFinite(value));
      chart.draw("path", { class: "band", fill: colour, d: chart.trace(outline) });
    }
    const points = runs[field].flatMap((run) => [[run.time, run.low], [run.time, run.high]]);
    chart.line(points, colour, runs[field].length <= MOST_DOTTED);
    const marks = runs[field].filter((run) => run.hasInfinite);
    const peaks = marks.map((run) => `M${chart.x(run.time)},2l4,7h-8z`);
    chart.draw("path", { class: "infinite", fill: colour, d: peaks.join("") });
  }
  chart.cursor = chart.draw("rect", { class: "cursor", y: chart.top, height: chart.bottom - chart.top });
}

/** Read out a frame in every panel, and shade from `anchor` to it. */
function point(frame, anchor) {
  for (const { chart, curves, decimals } of panels) {
    const [from, to] = [anchor, frame].map((each) => chart.x(times[each]));
    chart.cursor.setAttribute("x", Math.min(from, to) - 1);
    chart.cursor.setAttribute("width", Math.abs(to - from) + 2);
    chart.place.textContent = `Frame ${columns.frame[frame]} at ${clock(times[frame])}`;
    curves.forEach(({ field }, i) => {
      const value = columns[field][frame];
      chart.readings[i].textContent = value.toFixed(decimals).replace("Infinity", "∞").replace("NaN", "–");
    });
  }
}

function show(first, last) {
  view = [first, last];
  unzoom.hidden = last - first === times.length - 1;
  panels.forEach(drawPanel);
}

const panels = data.panels.map((panel) => {
  const chart = new Chart(document.getElementById("timeline"), panel.title, panel.curves);
  const frameUnder = (event) => frameAt(chart.valueAt(event.clientX - chart.svg.getBoundingClientRect().left));
  let anchor = null;
  chart.svg.onpointerdown = (event) => {
    chart.svg.setPointerCapture(event.pointerId);
    anchor = frameUnder(event);
    point(anchor, anchor);
  };
  chart.svg.onpointermove = (event) => point(frameUnder(event), anchor ?? frameUnder(event));
  chart.svg.onpointerup = (event) => {
    const frame = frameUnder(event);
    if (Math.abs(frame - (anchor ?? frame)) > 1) show(Math.min(anchor, frame), Math.max(anchor, frame));
  };
  chart.svg.onlostpointercapture = () => (anchor = null);
  return { ...panel, chart };
});
unzoom.onclick = () => show(0, times.length - 1);
new ResizeObserver(() => requestAnimationFrame(() => show(...view))).observe(document.querySelector("header"));
show(...view);
