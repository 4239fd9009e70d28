// Drawing. A row is a few SVG paths, whose size depends on its width in pixels and not on the plan.
// Users' text enters the page only through `textContent`.

// The times in sight, and the pixels that they are drawn on.
const view = {
  from: 0, to: plan.end, width: 1, ticks: [],
  margin: 6,
  get scale() { return (this.width - 2 * this.margin) / (this.to - this.from); },
  x(time) { // kept near the screen, since browsers draw far points badly
    const x = this.margin + (time - this.from) * this.scale;
    return Math.round(10 * Math.min(Math.max(x, -20), this.width + 20)) / 10;
  },
  time(x) { return this.from + (x - this.margin) / this.scale; },
  isFaded: (product, batch) => false,
  found: null, // the order or the batch that the search has moved to
};

function element(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function shape(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const path = (svg, className, d, more = {}) => d && shape(svg, "path", { class: className, d, ...more });
const box = (left, right, top, bottom) => `M${left} ${top}H${right}V${bottom}H${left}z`;
const triangle = (x, y, size) => `M${x} ${y + size * .7}l${size} ${-1.7 * size}h${-2 * size}z`;
const diamond = (x, y, size) => `M${x} ${y - size}l${size} ${size}l${-size} ${size}l${-size} ${-size}z`;
const disc = (x, y, size) => `M${x - size} ${y}a${size} ${size} 0 1 0 ${2 * size} 0a${size} ${size} 0 1 0 ${-2 * size} 0`;

// The number of items whose time is at most `time`. They are in the order of their times.
function countUpTo(items, time, timeOfItem = item => item) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOfItem(items[middle]) <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Spans have a start and an end, are in order, and do not overlap. A moment is a span too.
function between(spans, from, to) {
  const first = countUpTo(spans, from, span => span.end);
  return spans.slice(first, countUpTo(spans, to, span => span.start));
}

const inSight = spans => between(spans, view.time(-8), view.time(view.width + 8));

// The span nearest to a time, if one is within `reach` pixels.
function nearest(spans, time, reach) {
  const next = countUpTo(spans, time, span => span.start);
  const distance = span => Math.max(span.start - time, time - span.end, 0) * view.scale;
  return spans.slice(Math.max(next - 1, 0), next + 1)
    .filter(span => distance(span) <= reach)
    .sort((a, b) => distance(a) - distance(b))[0];
}

// A bar for each span, at least `least` pixels wide. Wide ones leave a `gap`, and thin ones merge.
function bars(spans, top, bottom, { least = 1, gap = 0 } = {}) {
  const pieces = [];
  for (const { start, end } of spans) {
    const left = view.x(start), full = view.x(end), last = pieces.at(-1);
    const right = Math.max(full - left > 4 ? full - gap : full, left + least);
    if (last && left <= last[1]) last[1] = Math.max(last[1], right);
    else pieces.push([left, right]);
  }
  return pieces.map(([left, right]) => box(left, right, top, bottom)).join("");
}

// One moment for each pixel that has any.
function thinned(moments) {
  const pixel = index => Math.round(view.x(moments[index].start));
  return moments.filter((_, index) => !index || pixel(index) !== pixel(index - 1));
}

// Whether most of the moments have a neighbour within so many pixels.
function areCrowded(moments, pixels) {
  const isClose = (one, index) => index && (one.start - moments[index - 1].start) * view.scale < pixels;
  return moments.length >= 8 && 2 * moments.filter(isClose).length > moments.length;
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `11px ${getComputedStyle(document.body).fontFamily}`;
const widthOf = text => ruler.measureText(text).width;

// The middle of a long name goes, since part numbers differ at either end.
function shortened(name) {
  const letters = [...name];
  return letters.length > 40 ? [...letters.slice(0, 20), "…", ...letters.slice(-18)].join("") : name;
}

// A row of the chart. A kind of row adds `paint`, and `details(time, y)` for what is pointed at:
// a list of sections, each with a `title`, `facts`, and perhaps a `product` and an `outline`.
class Row {
  constructor(parent, name, height, isButton = false) {
    this.height = height;
    this.node = element(parent, "div", "row");
    this.node.style.height = `${height}px`;
    this.name = element(this.node, "div", "name");
    this.button = isButton ? element(this.name, "button") : null;
    element(this.button ?? this.name, "span", "", shortened(name)).title = name;
    this.svg = shape(this.node, "svg", { preserveAspectRatio: "none" });
    this.scale = element(this.node, "div", "scale");
  }

  draw() {
    this.svg.replaceChildren();
    this.svg.setAttribute("viewBox", `0 0 ${view.width} ${this.height}`);
    this.backdrop();
    this.paint();
  }

  backdrop() {
    const lines = ticks => ticks.map(({ time }) => `M${Math.round(view.x(time)) + .5} 0V${this.height}`).join("");
    path(this.svg, "grid", lines(view.ticks.filter(tick => !tick.isMajor)));
    path(this.svg, "major", lines(view.ticks.filter(tick => tick.isMajor)));
    if (plan.horizon < plan.end) path(this.svg, "horizon", lines([{ time: plan.horizon }]));
  }

  details() { return []; }
}

class Axis extends Row {
  constructor(parent) {
    super(parent, calendar ? calendar.zone ?? "" : "time", calendar ? 34 : 20);
  }

  backdrop() {}

  paint() {
    const { svg, height } = this, marks = view.ticks.map(({ time }) => `M${Math.round(view.x(time)) + .5} ${height}v-4`);
    path(svg, "major", `M0 ${height - .5}H${view.width}${marks.join("")}`);
    for (const { time, label } of view.ticks) {
      // A date names the day that begins at its tick, so it stands to the right of it.
      const isDate = calendar && !label.includes(":"), width = widthOf(label);
      const x = isDate ? view.x(time) + 2 : Math.max(view.x(time) - width / 2, 0);
      if (x + width <= view.width) shape(svg, "text", { class: "tick", "data-time": time, x, y: height - 7 }, label);
    }
    let free = view.width; // from the right, so that a day that is nearly out of sight gives way
    for (const [index, { time, within }] of [...view.ticks.entries()].reverse()) {
      if (!within || within === view.ticks[index - 1]?.within) continue;
      const width = 1.2 * widthOf(within), x = Math.min(view.x(time) + 2, free - width); // in bold
      if (x < 0 || (index && x < view.x(time) - 30)) continue;
      shape(svg, "text", { x, y: 11, "font-weight": 600 }, within);
      free = x - 6;
    }
  }
}
