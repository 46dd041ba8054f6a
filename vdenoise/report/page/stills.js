const stage = document.getElementById("stills");
const slider = document.getElementById("slider");
const choices = [...document.querySelectorAll("#choices button")];
let chosen = 0;

function split(percent) {
  slider.value = percent;
  stage.style.setProperty("--split", `${slider.value}%`);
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
  const span = padded(Math.min(...values), Math.max(...values), 0.04);
  levels.axes(span, range, ticks(...span, 7).map((value) => [value, value]));
  scales.axes([-0.3, 2.3], range, planes[0].scales.map(([name], i) => [i, name]));
  for (const plane of planes) {
    levels.line(plane.brightness, plane.colour, true);
    scales.line(plane.scales.map(([, sigma], i) => [i, sigma]), plane.colour, true);
  }
}

function choose(index) {
  chosen = index;
  choices.forEach((button, i) => {
    button.setAttribute("aria-pressed", i === index);
    stage.children[i].hidden = i !== index;
  });
  drawNoise();
}

choices.forEach((button, i) => (button.onclick = () => choose(i)));
slider.oninput = () => split(slider.value);
for (const still of stage.children) {
  still.onpointerdown = still.onpointermove = (event) => {
    const { left, width } = still.getBoundingClientRect();
    if (event.buttons) split((100 * (event.clientX - left)) / width);
  };
}
document.getElementById("enlarge").onchange = (event) => stage.classList.toggle("enlarged", event.target.checked);
addEventListener("resize", drawNoise);
choose(0);
