// Finding a link or a point, by its place or by its name. A find is {table, index, place}.

/** The place on a line that is nearest to (x, y). */
function nearestOn(line, x, y) {
  let nearest = null;
  let least = Infinity;
  for (let at = 0; at + 3 < line.length; at += 2) {
    const [right, down] = [line[at + 2] - line[at], line[at + 3] - line[at + 1]];
    const along = ((x - line[at]) * right + (y - line[at + 1]) * down) / (right * right + down * down || 1);
    const share = Math.min(Math.max(along, 0), 1);
    const place = [line[at] + share * right, line[at + 1] + share * down];
    const distance = Math.hypot(place[0] - x, place[1] - y);
    if (distance < least) [nearest, least] = [place, distance];
  }
  return nearest;
}

/** What lies within `reach` of a place, or null. A point wins against the links that end in it. */
function findAt(plan, linkBoxes, [x, y], reach) {
  let found = null;
  let least = reach;
  const consider = (table, index, place, advantage) => {
    const distance = Math.hypot(place[0] - x, place[1] - y);
    if (distance <= reach && distance - advantage <= least) {
      found = {table, index, place};
      least = distance - advantage;
    }
  };
  const around = [x - reach, y - reach, x + reach, y + reach];
  plan.links.lines.forEach((line, link) => {
    if (overlap(linkBoxes[link], around)) consider(plan.links, link, nearestOn(line, x, y), 0);
  });
  for (const {members} of plan.marks) {
    for (const point of members) consider(plan.points, point, plan.points.places[point], 0.6 * reach);
  }
  return found;
}

/** The links from a find to its root. */
function wayOf(plan, {table, index}) {
  const way = [];
  for (let link = table === plan.links ? index : table.above[index]; link >= 0; link = plan.links.above[link]) {
    way.push(link);
  }
  return way;
}

/** Case and accents do not matter in a search. */
function folded(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
}

class NameIndex {
  constructor(plan) {
    this.entries = [];
    const {points, links} = plan;
    points.names.forEach((name, index) => {
      const others = points.searched.map(field => points.fields[field][1][index]);
      this.add({table: points, index, place: points.places[index]}, name, others);
    });
    // Of the many links of one street, the first stands for all.
    const streets = new Set();
    for (const index of links.named) {
      const name = links.names[index];
      if (!streets.has(name)) this.add({table: links, index, place: links.lines[index].slice(0, 2)}, name, []);
      streets.add(name);
    }
  }

  add(find, name, others) {
    this.entries.push({find, name: folded(name), text: folded([name, ...others].join(" "))});
  }

  /** The finds that hold every word: first an equal name, and then those that begin so. */
  matches(typed) {
    const query = folded(typed);
    const words = query.split(/\s+/);
    const rank = ({name}) => (name === query ? 0 : name.startsWith(query) ? 1 : name.includes(query) ? 2 : 3);
    const matches = this.entries.filter(({text}) => words.every(word => text.includes(word)));
    return matches.sort((one, other) => rank(one) - rank(other)).map(({find}) => find);
  }
}
