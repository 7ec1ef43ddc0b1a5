// The map with its controls: the details, the search, the legend and the scale bar.

const MOST_LINKS_A_FRAME = 600; // With more in view, a moving map is drawn anew only when it rests.
const REST_MILLISECONDS = 120;
const MOST_MATCHES = 8;
const PRINTED_SIZE = [678, 438]; // Inside the frame that the style sheet gives the map on paper.

const byId = id => document.getElementById(id);

/** Texts become text nodes, so a name is never read as markup. */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

class PlanMap {
  constructor(plan) {
    this.plan = plan;
    this.canvas = document.querySelector("#map canvas");
    const shapes = [...plan.links.lines, ...plan.points.places, ...plan.areas.flatMap(area => area.rings)];
    this.camera = new Camera(shapes.length ? boxAround(shapes) : [0, 0, 1, 1]);
    this.drawing = new Drawing(this.canvas, plan, this.camera, () => this.moved());
    this.chosen = this.hovered = null;
    this.fitToPage();
    this.showLegend();
    this.listen();
  }

  listen() {
    const on = {
      moved: () => this.moved(),
      dismissed: () => this.choose(null),
      tapped: (pixel, isFinger) => this.choose(this.findAt(pixel, isFinger ? 22 : 10)),
      hovered: pixel => {
        this.hovered = pixel && this.findAt(pixel, 10);
        this.canvas.style.cursor = this.hovered ? "pointer" : "";
        this.showDetails();
      },
    };
    followPointers(this.canvas, this.camera, on);
    followKeys(this.camera, on);
    const buttons = {
      "zoom-in": () => this.camera.zoom(ZOOM_STEP),
      "zoom-out": () => this.camera.zoom(1 / ZOOM_STEP),
      "zoom-all": () => this.camera.fit(),
    };
    for (const [id, move] of Object.entries(buttons)) {
      byId(id).addEventListener("click", () => {
        move();
        this.moved();
      });
    }
    new ResizeObserver(() => this.fitToPage()).observe(this.canvas);
    addEventListener("beforeprint", () => this.resize(...PRINTED_SIZE, 3));
    addEventListener("afterprint", () => this.fitToPage());
  }

  fitToPage() {
    const {clientWidth, clientHeight} = this.canvas;
    if (clientWidth !== this.camera.width || clientHeight !== this.camera.height) {
      this.resize(clientWidth, clientHeight, devicePixelRatio);
    }
  }

  resize(width, height, density) {
    this.drawing.resize(width, height, density);
    this.draw();
  }

  draw() {
    clearTimeout(this.rest);
    this.drawing.draw();
    this.showScale();
    this.showDetails();
  }

  moved() {
    this.hovered = null;
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      if (this.drawing.linksInView <= MOST_LINKS_A_FRAME) return this.draw();
      this.drawing.drawMoved();
      this.showScale();
      this.showDetails();
      clearTimeout(this.rest);
      this.rest = setTimeout(() => this.draw(), REST_MILLISECONDS);
    });
  }

  findAt(pixel, reach) {
    return findAt(this.plan, this.drawing.linkBoxes, this.camera.toPlan(...pixel), reach / this.camera.scale);
  }

  /** Keep the details of a find open, and mark its way to the root. */
  choose(find) {
    this.chosen = find;
    this.hovered = null;
    this.drawing.way = find ? wayOf(this.plan, find) : [];
    this.drawing.chosenPlace = find?.table === this.plan.points ? find.place : null;
    this.draw();
  }

  /** Near enough to tell a point from its neighbours. */
  zoomTo(find) {
    const [x, y] = find.place;
    const distances = Float64Array.from(this.plan.points.places, place => Math.hypot(place[0] - x, place[1] - y));
    const reach = distances.sort()[Math.min(20, distances.length >> 1)] || 1;
    const near = this.camera.scaleFor([x - reach, y - reach, x + reach, y + reach]);
    this.camera.moveTo(x, y, Math.max(near, 1.5 * this.camera.scaleFor(this.camera.whole)));
    this.choose(find);
  }

  showDetails() {
    const box = byId("details");
    const find = this.hovered ?? this.chosen;
    const {width, height} = this.camera;
    const [x, y] = find ? this.camera.toPixel(...find.place) : [-1, -1];
    box.hidden = x < 0 || y < 0 || x > width || y > height;
    if (box.hidden) return;
    if (find !== this.shown) {
      const fields = find.table.fields.filter(([, texts]) => texts[find.index]);
      const rows = fields.map(([label, texts]) => element("tr", element("th", label), element("td", texts[find.index])));
      box.replaceChildren(element("strong", find.table.names[find.index]), element("table", ...rows));
      this.shown = find;
    }
    // The box stands beside its place, on the side that has room for it.
    const beside = (at, size, room) => {
      const start = at + 16 + size > room ? at - 16 - size : at + 16;
      return `${Math.max(8, Math.min(start, room - size - 8))}px`;
    };
    box.style.left = beside(x, box.offsetWidth, width);
    box.style.top = beside(y, box.offsetHeight, height);
  }

  /** A round length that takes up to 120 pixels. */
  showScale() {
    const {length, inMetres} = this.plan.scale;
    const perPixel = length / this.camera.scale;
    const power = 10 ** Math.floor(Math.log10(120 * perPixel));
    const round = power * ([5, 2].find(digit => digit * power <= 120 * perPixel) ?? 1);
    const [amount, unit] = !inMetres ? [round, "units"] : round >= 1000 ? [round / 1000, "km"] : [round, "m"];
    byId("scale").textContent = `${amount.toLocaleString("en", {maximumSignificantDigits: 1})} ${unit}`;
    byId("scale").style.width = `${round / perPixel}px`;
  }

  colourBy(colouring) {
    this.drawing.colouring = colouring;
    this.showLegend();
    this.draw();
  }

  showLegend() {
    const entry = (name, paint) => {
      const swatch = Object.assign(element("canvas"), {width: 66, height: 66});
      const pen = swatch.getContext("2d");
      pen.scale(3, 3);
      paint(pen);
      return element("li", swatch, element("span", name));
    };
    const bar = (colour, height) => pen => {
      pen.fillStyle = colour;
      pen.fillRect(0, 11 - height / 2, 22, height);
    };
    const areas = new Map(this.plan.areas.map(area => [area.name, area.colour]));
    byId("legend").replaceChildren(
      ...[...this.plan.marks].reverse().map(group => entry(group.name, pen => paintMarks(pen, group, [[11, 12]], 4))),
      ...this.drawing.colouring.groups.map(group => entry(group.name, bar(group.colour, 5))),
      ...[...areas].map(([name, colour]) => entry(name, bar(colour, 14))),
      ...(this.plan.streets.length ? [entry("Unused route", bar(UNUSED_STREET, 2))] : []),
    );
  }
}

function offerColourings(map) {
  const select = byId("colouring");
  select.append(...map.plan.colourings.map(({name}) => element("option", `Colour by ${name.toLowerCase()}`)));
  select.hidden = map.plan.colourings.length < 2;
  select.addEventListener("change", () => map.colourBy(map.plan.colourings[select.selectedIndex]));
}

function offerSearch(map) {
  const input = document.querySelector("#search input");
  const list = byId("matches");
  let index = null; // It is built at the first search, so that the page opens sooner.
  const go = find => {
    list.hidden = true;
    map.zoomTo(find);
    map.canvas.focus({preventScroll: true});
  };
  const search = () => {
    index ??= new NameIndex(map.plan);
    const matches = input.value.trim() ? index.matches(input.value) : [];
    const buttons = matches.slice(0, MOST_MATCHES).map(find => {
      const button = element("button", find.table.names[find.index]);
      return Object.assign(button, {type: "button", onclick: () => go(find)});
    });
    const more = matches.length - buttons.length;
    list.replaceChildren(...buttons);
    if (more || !matches.length) {
      list.append(element("p", more ? `and ${more.toLocaleString("en")} more` : "Nothing has that name."));
    }
    list.hidden = !input.value.trim();
    return matches;
  };
  input.addEventListener("input", search);
  map.canvas.addEventListener("pointerdown", () => (list.hidden = true));
  byId("search").addEventListener("submit", event => {
    event.preventDefault();
    const [best] = search();
    if (best) go(best);
  });
}

const planMap = new PlanMap(JSON.parse(byId("plan").textContent));
offerColourings(planMap);
offerSearch(planMap);
