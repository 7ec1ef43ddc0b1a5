// Which part of the plan the map shows. One scale serves both axes, so the plan keeps its shape at any size.

/** The box [left, top, right, bottom] around some lines, each of which is x, y, x, y and so on. */
function boxAround(lines) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const line of lines) {
    for (let at = 0; at < line.length; at += 2) {
      box[0] = Math.min(box[0], line[at]);
      box[1] = Math.min(box[1], line[at + 1]);
      box[2] = Math.max(box[2], line[at]);
      box[3] = Math.max(box[3], line[at + 1]);
    }
  }
  return box;
}

function overlap(one, other) {
  return one[0] <= other[2] && other[0] <= one[2] && one[1] <= other[3] && other[1] <= one[3];
}

class Camera {
  /** `whole` is the box of the plan. It stays fitted to the map until the reader moves. */
  constructor(whole) {
    this.whole = whole;
    this.isFitted = true;
  }

  resize(width, height) {
    this.width = width;
    this.height = height;
    if (this.isFitted) this.fit();
  }

  /** The largest scale, in pixels for each unit, at which a box has room beside the controls. */
  scaleFor([left, top, right, bottom]) {
    const room = [Math.max(this.width - 50, 50), Math.max(this.height - 110, 50)];
    return Math.min(room[0] / (right - left || 1), room[1] / (bottom - top || 1));
  }

  fit() {
    const [left, top, right, bottom] = this.whole;
    this.moveTo((left + right) / 2, (top + bottom) / 2, this.scaleFor(this.whole));
    this.isFitted = true;
  }

  moveTo(x, y, scale) {
    Object.assign(this, {x, y, scale, isFitted: false});
  }

  /** By so many pixels. */
  pan(right, down) {
    this.moveTo(this.x - right / this.scale, this.y - down / this.scale, this.scale);
  }

  /** The place under the given pixel stays there. */
  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    const [x, y] = this.toPlan(...pixel);
    const fitted = this.scaleFor(this.whole);
    const scale = Math.min(Math.max(this.scale * factor, fitted / 16), Math.max(fitted, 4));
    const kept = this.scale / scale;
    this.moveTo(x + (this.x - x) * kept, y + (this.y - y) * kept, scale);
  }

  toPixel(x, y) {
    return [(x - this.x) * this.scale + this.width / 2, (y - this.y) * this.scale + this.height / 2];
  }

  toPlan(x, y) {
    return [(x - this.width / 2) / this.scale + this.x, (y - this.height / 2) / this.scale + this.y];
  }

  /** The box that is in view, with a margin in pixels. */
  inView(margin) {
    return [...this.toPlan(-margin, -margin), ...this.toPlan(this.width + margin, this.height + margin)];
  }
}
