const RETRY_MILLISECONDS = 1000;
const OWN_MILLISECONDS = 1000; // figures on their way must not pull the control back

const element = (id) => document.getElementById(id);
const [stage, split, strength] = ["stage", "split", "strength"].map(element);
let socket;
let steered = -Infinity;

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

/** A hidden tab gets no animation frames, and so costs the stream nothing. */
function askForPicture() {
  requestAnimationFrame(() => send({ ready: true }));
}

function showState(text) {
  element("state").textContent = text;
  document.body.classList.toggle("live", text === "Live");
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
  for (const [id, text] of Object.entries(texts)) element(id).textContent = text;
  if (!figures.is_connected) showState("Reconnecting to the camera");
  else showState(delay === null ? "Waiting for the camera" : "Live");
  if (performance.now() - steered > OWN_MILLISECONDS) showStrength(figures.strength);
  strength.disabled = false;
}

async function showPictures(message) {
  const end = 4 + new DataView(message).getUint32(0, true);
  const jpegs = [message.slice(4, end), message.slice(end)];
  const bitmaps = await Promise.all(jpegs.map((jpeg) => createImageBitmap(new Blob([jpeg]))));
  stage.style.setProperty("--aspect", bitmaps[0].width / bitmaps[0].height);
  ["before", "after"].map(element).forEach((canvas, i) => {
    const { width, height } = bitmaps[i];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    canvas.getContext("2d").drawImage(bitmaps[i], 0, 0);
    bitmaps[i].close();
  });
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/stream`);
  socket.binaryType = "arraybuffer";
  socket.onopen = askForPicture;
  socket.onmessage = ({ data }) => {
    if (typeof data === "string") showFigures(JSON.parse(data));
    else showPictures(data).finally(askForPicture);
  };
  socket.onclose = () => {
    showState("vdenoise has stopped");
    strength.disabled = true;
    setTimeout(connect, RETRY_MILLISECONDS);
  };
}

split.oninput = () => stage.style.setProperty("--split", `${split.value}%`);
strength.oninput = () => {
  steered = performance.now();
  showStrength(strength.valueAsNumber);
  send({ strength: strength.valueAsNumber });
};
split.oninput();
connect();
