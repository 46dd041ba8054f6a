const viewer = new BeforeAfter(document.getElementById("viewer"), data.sides);
const choices = [...document.querySelectorAll("#choices button")];
const stills = [...document.getElementById("stills").children].map((holder) => {
  const pictures = [...holder.querySelectorAll("img")];
  pictures.forEach((picture) => picture.remove());
  return { holder, pictures, sampleAspect: Number(holder.dataset.sampleAspect) };
});
let chosen = 0;

/** Draw each plane's [x, sigma] points, and let the pointer and the keys read those of the first. */
function drawSigmas(chart, planes, curves, describe) {
  curves.forEach((points, i) => chart.line(points, planes[i].colour, true));
  const nearest = (points, x) =>
    points.reduce((best, [at], i) => (Math.abs(at - x) < Math.abs(points[best][0] - x) ? i : best), 0);
  if (!curves[0].length) return;
  let index = 0;
  const read = (next) => {
    const [x] = curves[0][(index = next)];
    chart.read([x, x], describe(x), curves.map((points) => readingText(points[nearest(points, x)]?.[1], 2)));
  };
  chart.svg.onpointerdown = chart.svg.onpointermove = (event) => read(nearest(curves[0], chart.valueUnder(event)));
  chart.onKey((key) => {
    const next = stepped(key, index, [0, curves[0].length - 1]);
    if (next !== undefined) read(next);
    return next !== undefined;
  });
  read(0);
}

function drawNoise() {
  const { subject, planes } = data.noise[chosen];
  const parent = document.getElementById("noise");
  parent.replaceChildren();
  const [levels, scales] = ["brightness", "scale"].map((by) => new Chart(parent, `${subject} by ${by}`, planes));
  const points = planes.flatMap((plane) => plane.brightness);
  const sigmas = [...points, ...planes.flatMap((plane) => plane.scales)].map(([, sigma]) => sigma);
  const range = [0, 1.1 * Math.max(0, ...sigmas) || 1];
  const values = points.map(([value]) => value);
  const span = valueRange(Math.min(...values), Math.max(...values), 0.04);
  const names = planes[0].scales.map(([name]) => name);
  levels.axes(span, range, ticks(...span, levels.width / 60).map((value) => [value, tickText(value)]));
  scales.axes([-0.3, 2.3], range, [...names.entries()]);
  const byScale = planes.map((plane) => plane.scales.map(([, sigma], i) => [i, sigma]));
  drawSigmas(levels, planes, planes.map((plane) => plane.brightness), (x) => `At ${tickText(Number(x.toPrecision(4)))}`);
  drawSigmas(scales, planes, byScale, (i) => names[i]);
}

function choose(index) {
  chosen = index;
  choices.forEach((button, i) => {
    button.setAttribute("aria-pressed", i === index);
    stills[i].holder.hidden = i !== index;
  });
  viewer.show(...stills[index].pictures, stills[index].sampleAspect);
  drawNoise();
}

choices.forEach((button, i) => (button.onclick = () => choose(i)));
new ResizeObserver(() => requestAnimationFrame(drawNoise)).observe(document.querySelector("header"));
choose(0);
