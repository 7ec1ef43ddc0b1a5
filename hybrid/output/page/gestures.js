// Moving the map with a mouse, with fingers and with keys.

const TAP_PIXELS = 6; // A press that moves no farther is a tap, however long it lasts.
const KEY_PIXELS = 80;
const ZOOM_STEP = 1.6;

/** `on` has the callbacks `moved()`, `tapped(pixel, isFinger)` and `hovered(pixel or null)`. */
function followPointers(canvas, camera, on) {
  const pressed = new Map();
  let travelled = 0;
  const pixelOf = event => {
    const frame = canvas.getBoundingClientRect();
    return [event.clientX - frame.left, event.clientY - frame.top];
  };
  const grip = () => {
    const [one, other = one] = pressed.values();
    const middle = [(one[0] + other[0]) / 2, (one[1] + other[1]) / 2];
    return {middle, spread: Math.hypot(one[0] - other[0], one[1] - other[1])};
  };
  canvas.addEventListener("pointerdown", event => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, pixelOf(event));
  });
  canvas.addEventListener("pointermove", event => {
    if (!pressed.has(event.pointerId)) return on.hovered(pixelOf(event));
    const before = grip();
    pressed.set(event.pointerId, pixelOf(event));
    const after = grip();
    const shift = [after.middle[0] - before.middle[0], after.middle[1] - before.middle[1]];
    travelled += Math.hypot(...shift);
    camera.pan(...shift);
    if (before.spread && after.spread) camera.zoom(after.spread / before.spread, after.middle);
    on.moved();
  });
  canvas.addEventListener("pointerup", event => {
    if (pressed.delete(event.pointerId) && travelled <= TAP_PIXELS) {
      on.tapped(pixelOf(event), event.pointerType !== "mouse");
    }
  });
  canvas.addEventListener("pointercancel", event => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => on.hovered(null));
  canvas.addEventListener("dblclick", event => {
    camera.zoom(ZOOM_STEP, pixelOf(event));
    on.moved();
  });
  const turnWheel = event => {
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 40 * event.deltaY;
    camera.zoom(2 ** (-pixels / 300), pixelOf(event));
    on.moved();
  };
  canvas.addEventListener("wheel", turnWheel, {passive: false});
}

/** The keys work wherever they would do nothing else. `on` has `moved()` and `dismissed()`. */
function followKeys(camera, on) {
  const moves = {
    ArrowLeft: () => camera.pan(KEY_PIXELS, 0),
    ArrowRight: () => camera.pan(-KEY_PIXELS, 0),
    ArrowUp: () => camera.pan(0, KEY_PIXELS),
    ArrowDown: () => camera.pan(0, -KEY_PIXELS),
    "+": () => camera.zoom(ZOOM_STEP),
    "=": () => camera.zoom(ZOOM_STEP),
    "-": () => camera.zoom(1 / ZOOM_STEP),
    0: () => camera.fit(),
  };
  document.addEventListener("keydown", event => {
    if (event.key === "Escape") on.dismissed();
    const isTaken = event.ctrlKey || event.metaKey || event.altKey || event.target.closest("#tools, aside");
    if (isTaken || !(event.key in moves)) return;
    event.preventDefault();
    moves[event.key]();
    on.moved();
  });
}
