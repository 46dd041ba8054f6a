/** The viewer's two pictures: one frame, or a loop of them. A frame is `{time, pictures}`, of two Blobs. */
export class Screen {
  #viewer; #canvases; #onShown;
  #about = null; // the pictures' `size` and `sample_aspect`
  #turn = 0; // what was asked for in an earlier turn is not drawn any more
  #decoded = new Map(); // for each frame of the loop: the part of it that is in sight

  /** `onShown` gets each frame as it appears. */
  constructor(viewer, onShown) {
    this.#viewer = viewer;
    this.#onShown = onShown;
    this.#canvases = ["Before", "After"].map((ariaLabel) =>
      Object.assign(document.createElement("canvas"), { role: "img", ariaLabel }));
  }

  /** Stop any loop, and show all of this frame. */
  async show(frame, about) {
    this.stop();
    this.#about = about;
    const [turn, part] = [this.#turn, { crop: [0, 0, ...about.size], share: 1 }];
    const bitmaps = await decode(frame, part);
    if (turn === this.#turn) this.#draw(frame, bitmaps, part);
    for (const bitmap of bitmaps) bitmap.close();
  }

  stop() {
    this.#turn++;
    for (const { bitmaps } of this.#decoded.values()) for (const bitmap of bitmaps) bitmap.close();
    this.#decoded.clear();
  }

  /** Show a frame of a loop, and keep it ready for the next time round. */
  async step(frame, due = 0) {
    const [turn, part] = [this.#turn, this.#partInSight()];
    let kept = this.#decoded.get(frame);
    if (kept?.key !== JSON.stringify(part)) {
      for (const bitmap of kept?.bitmaps ?? []) bitmap.close();
      kept = { key: JSON.stringify(part), bitmaps: await decode(frame, part) };
      if (turn === this.#turn) this.#decoded.set(frame, kept);
    }
    while (due && (await new Promise(requestAnimationFrame)) < due);
    if (turn === this.#turn) this.#draw(frame, kept.bitmaps, part);
  }

  /** Every frame is shown, so where decoding is slow, the first time round is too. */
  async play(frames, rate) {
    const turn = this.#turn;
    for (let i = 0, due = performance.now(); turn === this.#turn; i = (i + 1) % frames.length) {
      await this.step(frames[i], due);
      const milliseconds = 1000 * (frames[i + 1] ? frames[i + 1].time - frames[i].time : 1 / rate);
      due = Math.max(due + milliseconds, performance.now() - milliseconds);
    }
  }

  /** A loop of whole frames would take gigabytes, so it keeps no more samples than the screen shows. */
  #partInSight() {
    const [x, y] = this.#viewer.view;
    const share = Math.min(Math.max(x.scale, y.scale) * devicePixelRatio, 1);
    return { crop: [x.first, y.first, x.count, y.count], share: share > 0.999 ? 1 : share };
  }

  #draw(frame, bitmaps, { crop, share }) {
    const [width, height] = scaled(this.#about.size, share);
    this.#canvases.forEach((canvas, i) => {
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      canvas.getContext("2d").drawImage(bitmaps[i], crop[0] * share, crop[1] * share);
    });
    this.#viewer.show(...this.#canvases, this.#about.sample_aspect, this.#about.size);
    this.#onShown(frame);
  }
}

const scaled = (size, share) => size.map((side) => Math.ceil(side * share));

function decode({ pictures }, { crop, share }) {
  const [resizeWidth, resizeHeight] = scaled(crop.slice(2), share);
  const options = { resizeWidth, resizeHeight, resizeQuality: "medium" };
  return Promise.all(pictures.map((blob) => createImageBitmap(blob, ...crop, options)));
}
