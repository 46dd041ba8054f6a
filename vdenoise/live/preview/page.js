const RETRY_MILLISECONDS = 1000;
const OWN_MILLISECONDS = 1000; // figures on their way must not pull the control back
const SILENT_MILLISECONDS = 2000; // figures come four times a second
const LOST_MILLISECONDS = 15000; // a connection that was cut silently may never close
const SILENT = "Nothing arrives from vdenoise";
const FIGURES = ["fps", "delay", "sigma", "dropped", "reconnects"];

const element = (id) => document.getElementById(id);
const strength = element("strength");
const viewer = new BeforeAfter(element("viewer"));
const canvases = ["Before", "After"].map((ariaLabel) =>
  Object.assign(document.createElement("canvas"), { role: "img", ariaLabel }));
let socket;
let strengthChangedAt = -Infinity;
let timers = [];
let drawing = Promise.resolve();

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

/** A hidden tab gets no animation frames, and so costs the stream nothing. */
function askForPicture() {
  requestAnimationFrame(() => send({ ready: true, faithful: viewer.zoom > 0 }));
}

/** Text that is set anew would be read out anew, and lose its selection. */
function setText(id, text) {
  if (element(id).textContent !== String(text)) element(id).textContent = text;
}

function showState(text, problems = []) {
  setText("state", text);
  setText("problem", problems.join("\n"));
  element("problem").hidden = !problems.length;
  document.body.classList.toggle("live", text === "Live");
}

/** Nothing that the page last heard is known to hold any more. */
function showOutOfTouch(text) {
  showState(text);
  for (const id of FIGURES) setText(id, "–");
  strength.disabled = true;
}

function showStrength(value) {
  strength.max = Math.max(strength.max, value);
  strength.value = value;
  element("strength-value").value = value.toFixed(2);
}

function showFigures(figures) {
  const { source, fps, delay, sigma, frames, dropped, reconnects } = figures;
  const share = dropped ? ` (${((100 * dropped) / (frames + dropped)).toFixed(1)}%)` : "";
  const texts = {
    source,
    fps: fps.toFixed(1),
    delay: delay === null ? "–" : `${Math.round(1000 * delay)} ms`,
    sigma: sigma === null ? "–" : sigma.toFixed(1),
    dropped: dropped + share,
    reconnects,
  };
  for (const [id, text] of Object.entries(texts)) setText(id, text);
  const failing = figures.outputs.filter((each) => each.problem).map((each) => `${each.name}: ${each.problem}`);
  if (!figures.is_connected) showState("Reconnecting to the camera", [`Cause: ${figures.problem}`, ...failing]);
  else showState(delay === null ? "Waiting for the camera" : "Live", failing);
  if (performance.now() - strengthChangedAt > OWN_MILLISECONDS) showStrength(figures.strength);
  strength.disabled = false;
}

async function showPictures(message) {
  const end = 4 + new DataView(message).getUint32(0, true);
  const files = [message.slice(4, end), message.slice(end)];
  const bitmaps = await Promise.all(files.map((file) => createImageBitmap(new Blob([file]))));
  canvases.forEach((canvas, i) => {
    const { width, height } = bitmaps[i];
    if (!canvas.isConnected || canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    canvas.getContext("2d").drawImage(bitmaps[i], 0, 0);
    bitmaps[i].close();
  });
  viewer.show(...canvases);
}

/** Say so if nothing arrives from now on, and in the end try a new connection. */
function expectMessage() {
  timers.forEach(clearTimeout);
  timers = [
    setTimeout(showOutOfTouch, SILENT_MILLISECONDS, SILENT),
    setTimeout(connect, LOST_MILLISECONDS),
  ];
}

function connect() {
  if (socket) Object.assign(socket, { onmessage: null, onclose: null }).close();
  socket = new WebSocket(`ws://${location.host}/stream`);
  socket.binaryType = "arraybuffer";
  socket.onopen = askForPicture;
  socket.onmessage = ({ data }) => {
    expectMessage();
    if (typeof data === "string") showFigures(JSON.parse(data));
    else drawing = drawing.then(() => showPictures(data)).catch(reportError).finally(askForPicture);
  };
  socket.onclose = () => {
    // After a silence, the network is as likely a cause.
    if (element("state").textContent !== SILENT) showOutOfTouch("vdenoise has stopped");
    timers.forEach(clearTimeout);
    timers = [setTimeout(connect, RETRY_MILLISECONDS)];
  };
  expectMessage();
}

element("viewer").addEventListener("zoom", askForPicture);
strength.oninput = () => {
  strengthChangedAt = performance.now();
  showStrength(strength.valueAsNumber);
  send({ strength: strength.valueAsNumber });
};
connect();
