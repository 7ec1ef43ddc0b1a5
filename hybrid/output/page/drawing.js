// Drawing the plan on a canvas: the background, the links, the marks of the points, and their labels.

const INK = "#24292f";
const UNUSED_STREET = "#d5d9df";
const HIGHLIGHT = "#ffe680";
const MOST_LABELS = 200;
const TILE_PIXELS = 256;
const LAST_TILE_ZOOM = 19;

/** Paint one mark of a group at each pixel. Small paths are far quicker to fill than one that spans the map. */
function paintMarks(pen, group, pixels, dotRadius) {
  const radius = {star: 13, square: 6, diamond: 7}[group.mark] ?? dotRadius;
  pen.fillStyle = group.colour;
  pen.strokeStyle = group.mark === "cross" ? group.colour : "#fff";
  pen.lineWidth = 1.5;
  for (const [x, y] of pixels) {
    pen.beginPath();
    if (group.mark === "dot") {
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    } else if (group.mark === "cross") {
      for (const side of [-radius, radius]) {
        pen.moveTo(x - radius, y - side);
        pen.lineTo(x + radius, y + side);
      }
    } else if (group.mark === "square") {
      pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    } else {
      const corners = group.mark === "star" ? 10 : 4;
      for (let corner = 0; corner < corners; corner++) {
        const reach = group.mark === "star" && corner % 2 ? 0.45 * radius : radius;
        const angle = (2 * Math.PI * corner) / corners;
        pen.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle));
      }
      pen.closePath();
    }
    if (group.mark !== "cross") pen.fill();
    if (group.mark !== "dot") pen.stroke();
  }
}

class Drawing {
  /** `onTile` is called when a background tile has arrived. */
  constructor(canvas, plan, camera, onTile) {
    Object.assign(this, {canvas, plan, camera, onTile});
    this.pen = canvas.getContext("2d", {alpha: false});
    this.linkBoxes = plan.links.lines.map(line => boxAround([line]));
    this.streetBoxes = plan.streets.map(line => boxAround([line]));
    this.tiles = new Map();
    this.copy = document.createElement("canvas");
    this.colouring = plan.colourings[0];
    this.way = [];
    this.chosenPlace = null;
    this.linksInView = 0;
  }

  /** `density` is the number of the canvas's own pixels in one of the page. */
  resize(width, height, density) {
    this.density = density;
    this.canvas.width = this.copy.width = Math.max(1, Math.round(width * density));
    this.canvas.height = this.copy.height = Math.max(1, Math.round(height * density));
    this.camera.resize(width, height);
  }

  draw() {
    const {pen, camera, plan} = this;
    const view = camera.inView(20);
    this.clear();
    pen.lineCap = pen.lineJoin = "round";
    if (plan.tiles) this.drawTiles(view);
    for (const area of plan.areas) this.drawArea(area);
    this.strokeLines(plan.streets.filter((_, at) => overlap(this.streetBoxes[at], view)), UNUSED_STREET, 1);
    this.drawLinks(view);
    this.drawPoints(view);
    this.copiedView = camera.inView(0);
    this.hasCopy = false;
  }

  /** Shift and scale the last whole drawing, which takes the same time for a plan of any size. */
  drawMoved() {
    if (!this.hasCopy) this.copy.getContext("2d").drawImage(this.canvas, 0, 0);
    this.hasCopy = true;
    const [left, top] = this.camera.toPixel(...this.copiedView.slice(0, 2));
    const [right, bottom] = this.camera.toPixel(...this.copiedView.slice(2));
    this.clear();
    this.pen.imageSmoothingEnabled = false;
    this.pen.drawImage(this.copy, left, top, right - left, bottom - top);
    this.pen.imageSmoothingEnabled = true;
  }

  clear() {
    this.pen.setTransform(this.density, 0, 0, this.density, 0, 0);
    this.pen.fillStyle = "#fff";
    this.pen.fillRect(0, 0, this.camera.width + 1, this.camera.height + 1);
  }

  trace(line) {
    this.pen.moveTo(...this.camera.toPixel(line[0], line[1]));
    for (let at = 2; at < line.length; at += 2) this.pen.lineTo(...this.camera.toPixel(line[at], line[at + 1]));
  }

  strokeLines(lines, colour, width) {
    this.pen.strokeStyle = colour;
    this.pen.lineWidth = width;
    for (const line of lines) {
      this.pen.beginPath();
      this.trace(line);
      this.pen.stroke();
    }
  }

  drawArea({colour, rings}) {
    this.pen.beginPath();
    rings.forEach(ring => this.trace(ring));
    this.pen.fillStyle = this.plan.tiles ? `${colour}99` : colour;
    this.pen.fill("evenodd");
    this.strokeLines(rings, "#9aa3ad", 1);
  }

  drawLinks(view) {
    const lines = this.plan.links.lines;
    const isSeen = this.linkBoxes.map(box => overlap(box, view));
    this.linksInView = isSeen.filter(Boolean).length;
    const thinning = this.linksInView > 2000 ? 0.6 : 1;
    this.strokeLines(this.way.map(link => lines[link]), HIGHLIGHT, 16);
    this.strokeLines(this.way.map(link => lines[link]), INK, 9);
    for (const {colour, strokes} of this.colouring.groups) {
      for (const [width, links] of strokes) {
        this.strokeLines(links.filter(link => isSeen[link]).map(link => lines[link]), colour, thinning * width);
      }
    }
  }

  drawPoints(view) {
    const {pen, camera} = this;
    const places = this.plan.points.places;
    const isSeen = point => overlap([...places[point], ...places[point]], view);
    const groups = this.plan.marks.map(group => ({...group, members: group.members.filter(isSeen)}));
    const count = groups.reduce((sum, group) => sum + group.members.length, 0);
    // The more room each point has, the larger is its mark.
    const radius = Math.min(Math.max(0.09 * Math.sqrt((camera.width * camera.height) / count), 2), 5);
    if (this.chosenPlace) {
      paintMarks(pen, {mark: "dot", colour: HIGHLIGHT}, [camera.toPixel(...this.chosenPlace)], 14);
    }
    for (const group of groups) {
      paintMarks(pen, group, group.members.map(point => camera.toPixel(...places[point])), radius);
    }
    const hasRoomForAll = count <= (camera.width * camera.height) / 9000;
    const labelled = groups.filter(group => hasRoomForAll || ["star", "square"].includes(group.mark));
    this.drawLabels(labelled.reverse());
  }

  /** A label that would cover an earlier one is left out. */
  drawLabels(groups) {
    const {pen, camera} = this;
    const {names, places} = this.plan.points;
    const taken = [];
    Object.assign(pen, {fillStyle: INK, strokeStyle: "#fff", lineWidth: 3.5, textBaseline: "middle"});
    for (const {mark, members} of groups) {
      pen.font = `${mark === "star" ? "bold 14" : "12"}px system-ui, sans-serif`;
      for (const point of members.slice(0, MOST_LABELS)) {
        const text = names[point].length > 32 ? `${names[point].slice(0, 31)}…` : names[point];
        const [x, y] = camera.toPixel(...places[point]);
        const gap = mark === "star" ? 15 : 9;
        const width = pen.measureText(text).width;
        const left = x + gap + width > camera.width ? x - gap - width : x + gap;
        const box = [left - 2, y - 8, left + width + 2, y + 8];
        if (taken.some(other => overlap(box, other))) continue;
        taken.push(box);
        pen.strokeText(text, left, y);
        pen.fillText(text, left, y);
      }
    }
  }

  drawTiles(view) {
    const {address, left, top, side} = this.plan.tiles;
    const zoom = Math.min(Math.max(Math.round(Math.log2((side * this.camera.scale) / TILE_PIXELS)), 0), LAST_TILE_ZOOM);
    const count = 2 ** zoom;
    const step = side / count;
    const size = step * this.camera.scale;
    this.pen.globalAlpha = 0.6;
    for (let row = Math.max(Math.floor((view[1] - top) / step), 0); row < count && top + row * step < view[3]; row++) {
      for (let column = Math.floor((view[0] - left) / step); left + column * step < view[2]; column++) {
        const wrapped = ((column % count) + count) % count;
        const image = this.tile(address.replace("{z}", zoom).replace("{x}", wrapped).replace("{y}", row));
        const corner = this.camera.toPixel(left + column * step, top + row * step);
        if (image.complete && image.naturalWidth) this.pen.drawImage(image, ...corner, size, size);
      }
    }
    this.pen.globalAlpha = 1;
  }

  tile(src) {
    if (!this.tiles.has(src)) this.tiles.set(src, Object.assign(new Image(), {onload: this.onTile, src}));
    return this.tiles.get(src);
  }
}
