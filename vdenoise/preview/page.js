import { Box } from "./box.js";
import { Screen } from "./screen.js";

const RETRY_MILLISECONDS = 1000;
const COPIED_MILLISECONDS = 1500;
const SLIDERS = ["strength", "chroma_strength", "grain"];
const PLANES = { y: "Y", u: "Cb", v: "Cr", r: "R", g: "G", b: "B" };

const element = (id) => document.getElementById(id);
const isPressed = (id) => element(id).ariaPressed === "true";
const viewer = new BeforeAfter(element("viewer"), ["Before", "After"], [1, 2, 4]);
const screen = new Screen(viewer, noteShown);
const box = new Box(viewer, element("viewer"), (region) => {
  setDrawing(false);
  element("region").value = region;
  ask();
});
let socket;
let request = { id: 0 }; // the latest; answers to older ones are dropped
let input = null; // its first answer, which also describes the file
let loop = new Map(); // its results so far, by their frames' numbers
let shown = null; // the frame on the screen
let chromaFollows = true;
let answering = Promise.resolve();

function ask(extra = {}) {
  const value = (id) => element(id).valueAsNumber;
  request = {
    id: request.id + 1,
    frame: value("position"),
    preset: element("preset").value,
    strength: value("strength"),
    chroma_strength: chromaFollows ? null : value("chroma_strength"),
    grain: value("grain"),
    loop: isPressed("loop"),
    removed: element("removed").checked,
    region: element("region").value.trim(),
    profile: element("profile").checked,
    ...extra,
  };
  if (socket.readyState !== WebSocket.OPEN) return;
  socket.send(JSON.stringify(request));
  screen.stop();
  loop = new Map();
  showState("Reading");
  showMessage("problem", "");
  showMessage("sample", "");
  element("region-sigma").textContent = request.region ? "…" : "–";
  element("duration").textContent = "…";
}

/** What to do with each kind of answer. */
const handlers = {
  async input(answer) {
    // Where only a setting has changed, the last result stays up, to be compared with the next.
    const isShown = shown?.frame === answer.frame && input.source === answer.source;
    input = answer;
    box.size = answer.size;
    element("source").textContent = answer.image ? `${answer.source}: ${answer.image}` : answer.source;
    element("command").textContent = answer.command;
    element("notes").textContent = answer.notes.join(" ");
    element("position").max = element("frame").max = answer.count - 1;
    element("position").value = answer.frame;
    if (document.activeElement !== element("frame") || answer.frame !== request.frame) element("frame").value = answer.frame;
    element("loop").disabled = answer.count < 2;
    showState(answer.is_compiled ? "Denoising" : "Compiling, once: it may take a minute");
    viewer.relabel("Denoising…");
    if (!isShown) await screen.show({ ...answer, pictures: [answer.pictures[0], answer.pictures[0]] }, answer);
  },
  async result(answer) {
    element("sigma").textContent = describeSigma(answer.sigma);
    element("notes").textContent = [...input.notes, ...answer.notes.map(sentence)].join(" ");
    if (request.loop) {
      loop.set(answer.frame, answer);
      showState(`Denoising the loop: frame ${answer.frame}`);
      await screen.step(answer);
    } else {
      showState("Refining");
      await screen.show({ ...answer, pictures: [input.pictures[0], answer.pictures[0]] }, input);
    }
    if (answer.id === request.id) viewer.relabel(request.removed ? "Removed ×4" : "After");
  },
  complete({ warnings }) {
    showState(loop.size ? "Playing" : "Ready");
    showMessage("problem", warnings.join("; "));
    if (loop.size) screen.play([...loop.values()], input.rate).catch(reportError);
  },
  region({ sigma, warning }) {
    element("region-sigma").textContent = describeSigma(sigma);
    showMessage("sample", warning);
  },
  saved({ path, warning }) {
    element("saved").hidden = false;
    element("saved").lastChild.textContent = `Use the profile, saved as ${path}`;
    element("profile").checked = true;
    showMessage("sample", warning);
  },
  time({ seconds }) {
    element("duration").textContent = `about ${describeDuration(seconds)}`;
  },
  error({ cause }) {
    showState("Failed");
    showMessage("problem", cause);
    for (const id of ["region-sigma", "duration"]) element(id).textContent = "–";
  },
};

/** A request that was refused whole has no id, and a saved profile is news whenever it comes. */
function receive(data) {
  let end = 4 + new DataView(data).getUint32(0);
  const answer = JSON.parse(new TextDecoder().decode(data.slice(4, end)));
  if ((answer.id ?? request.id) !== request.id && answer.kind !== "saved") return;
  answer.pictures = answer.lengths.map((length) => new Blob([data.slice(end, (end += length))]));
  return handlers[answer.kind](answer);
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/stream`);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => ask();
  socket.onmessage = ({ data }) => (answering = answering.then(() => receive(data)).catch(reportError));
  socket.onclose = () => {
    showState("vdenoise has stopped");
    setTimeout(connect, RETRY_MILLISECONDS);
  };
}

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

function describeSigma(sigma) {
  const figures = Object.entries(sigma).map(([name, value]) => `${PLANES[name]}\u00a0${Number(value.toPrecision(3))}`);
  return figures.join(", ");
}

function describeDuration(seconds) {
  if (seconds < 100) return `${Math.max(Math.round(seconds), 1)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function noteShown(frame) {
  shown = frame;
  const milliseconds = Math.round(1000 * frame.time);
  const seconds = ((milliseconds % 60000) / 1000).toFixed(3).padStart(6, "0");
  element("time").textContent = `of ${input.count}, at ${Math.floor(milliseconds / 60000)}:${seconds}`;
}

function showState(text) {
  element("state").textContent = text;
  document.body.classList.toggle("ready", ["Ready", "Playing"].includes(text));
}

function showMessage(id, text) {
  element(id).textContent = text ? sentence(text) : "";
  element(id).hidden = !text;
}

function showSliders() {
  if (chromaFollows) element("chroma_strength").value = element("strength").value;
  for (const id of SLIDERS) element(id).nextElementSibling.value = element(id).valueAsNumber.toFixed(2);
}

function goTo(frame) {
  element("position").value = frame;
  element("frame").value = element("position").value;
  ask();
}

function setDrawing(isDrawing) {
  element("draw").ariaPressed = box.isDrawing = isDrawing;
}

async function copyCommand() {
  try {
    await navigator.clipboard.writeText(element("command").textContent);
    element("copy").textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(element("command")); // for the user to copy
    element("copy").textContent = "Selected";
  }
  setTimeout(() => (element("copy").textContent = "Copy"), COPIED_MILLISECONDS);
}

element("panel").onsubmit = (event) => event.preventDefault();
element("position").oninput = () => goTo(element("position").valueAsNumber);
element("frame").onchange = () => goTo(element("frame").valueAsNumber || 0);
element("previous").onclick = () => goTo(element("position").valueAsNumber - 1);
element("next").onclick = () => goTo(element("position").valueAsNumber + 1);
element("loop").onclick = () => {
  element("loop").ariaPressed = !isPressed("loop");
  ask();
};
for (const id of SLIDERS) {
  element(id).oninput = () => {
    // Chroma follows the strength until it is moved away, and again once it is moved back.
    if (id === "chroma_strength") chromaFollows = element(id).value === element("strength").value;
    showSliders();
  };
}
for (const id of ["preset", ...SLIDERS, "removed", "profile"]) element(id).onchange = () => ask();
element("region").onchange = () => {
  const numbers = element("region").value.split(",").map(Number);
  box.show(numbers.length === 4 && numbers.every(Number.isInteger) ? numbers : null);
  ask();
};
element("draw").onclick = () => {
  setDrawing(!isPressed("draw"));
  element("viewer").scrollIntoView({ block: "nearest" });
};
element("save").onclick = () => ask({ save: true });
element("copy").onclick = copyCommand;
showSliders();
connect();
