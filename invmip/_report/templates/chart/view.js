// Puts the rows together, and answers the mouse, the keys and the printer.

const chart = document.getElementById("chart");
const part = selector => chart.querySelector(selector);
const control = name => part(`[name=${name}]`);
const tip = part(".tip"), cursor = part(".cursor");

const late = products.flatMap(curve => curve.late), clashes = products.flatMap(curve => curve.clashes);
const axis = new Axis(part(".axis"));
const productRows = products.map(curve => new ProductRow(part(".products"), curve));
const rows = [
  axis,
  ...machines.map(machine => new Lane(part(".lanes"), machine)),
  ...(late.length ? [new Alerts(part(".lanes"), "late", late, "late", triangle, lateDetails)] : []),
  ...(clashes.length ? [new Alerts(part(".lanes"), "clash", clashes, "clash", diamond, clashDetails)] : []),
  ...productRows,
];
const rowOf = new Map(rows.map(row => [row.node, row]));
const rowAt = event => rowOf.get(event.target.closest(".row"));

// Drawing: only the rows near the screen, and at most once a frame.

const nearScreen = new Set(), stale = new Set();
let frame = 0;

function layOut(width) {
  view.width = Math.max(width, 50);
  view.ticks = ticksBetween(view.from, view.to, view.width);
  view.ticks.forEach((tick, index, ticks) => {
    tick.isMajor = tick.opensWeek ?? false;
    if (tick.label.includes(":") && index) tick.isMajor = tick.within !== ticks[index - 1].within;
  });
}

function drawStale() {
  frame = 0;
  layOut(axis.svg.getBoundingClientRect().width);
  for (const row of nearScreen) if (stale.delete(row)) row.draw();
}

function redraw() {
  for (const row of rows) stale.add(row);
  frame ||= requestAnimationFrame(drawStale);
  hideDetails();
}

// Moving and zooming.

const narrowest = Math.min(Math.max(2 * plan.finest, plan.end * 1e-9), plan.end);

function show(from, length) {
  length = Math.min(Math.max(length, narrowest), plan.end);
  view.from = Math.min(Math.max(from, 0), plan.end - length);
  view.to = view.from + length;
  const atStart = view.from <= 0, atEnd = view.to >= plan.end * (1 - 1e-12);
  const spent = { earlier: atStart, later: atEnd, in: length <= narrowest, out: atStart && atEnd, all: atStart && atEnd };
  for (const [name, isSpent] of Object.entries(spent)) {
    if (isSpent && document.activeElement === control(name)) chart.focus({ preventScroll: true });
    control(name).disabled = isSpent;
  }
  part(".range").textContent = `${moment(about(view.from, length))} to ${moment(atEnd ? plan.end : about(view.to, length))}`;
  redraw();
}

const lengthInSight = () => view.to - view.from;
const move = by => show(view.from + by, lengthInSight());

function zoom(factor, around = (view.from + view.to) / 2) {
  const length = Math.min(Math.max(lengthInSight() / factor, narrowest), plan.end);
  show(around - (around - view.from) * length / lengthInSight(), length);
}

// Shows the day or the week in which a time lies. It may have an hour more or less.
function showWhole(size, time) {
  const start = Math.floor((dateOf(time) - MONDAY) / size) * size + MONDAY;
  show(timeOf(start), timeOf(start + size) - timeOf(start));
}

// What the reader is looking at: the middle, or the beginning if the whole plan is in sight.
const timeInView = () => (lengthInSight() < plan.end ? (view.from + view.to) / 2 : 0);

// Moves by what is in sight. A day or a week is followed by a whole one.
function turn(direction) {
  const isWhole = size => [-HOUR, 0, HOUR].some(lead => Math.abs(lengthInSight() * calendar.unit - size - lead) < 1);
  const size = calendar && [DAY, WEEK].find(isWhole);
  if (size) showWhole(size, direction > 0 ? view.to : view.from - 1 / calendar.unit);
  else move(direction * lengthInSight());
}

const actions = {
  earlier: () => turn(-1),
  later: () => turn(1),
  in: () => zoom(2),
  out: () => zoom(1 / 2),
  day: () => showWhole(DAY, timeInView()),
  week: () => showWhole(WEEK, timeInView()),
  all: () => show(0, plan.end),
};
for (const [name, action] of Object.entries(actions)) control(name).addEventListener("click", action);
for (const [name, size] of [["day", DAY], ["week", WEEK]]) {
  control(name).hidden = !calendar || size / calendar.unit >= plan.end || size / calendar.unit < narrowest;
}

const keys = {
  "+": actions.in, "=": actions.in, "-": actions.out, 0: actions.all,
  ArrowLeft: () => move(-lengthInSight() / 5),
  ArrowRight: () => move(lengthInSight() / 5),
  Escape: () => follow(null),
};
chart.addEventListener("keydown", event => {
  if (event.target === control("find") || event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
  event.preventDefault();
  keys[event.key]();
});

const timeAt = event => view.time(event.clientX - axis.svg.getBoundingClientRect().left);
const isOnPlot = event => Boolean(event.target.closest(".row svg"));

// The wheel alone scrolls the page, which is long. Browsers report a pinch as the wheel with Ctrl.
chart.addEventListener("wheel", event => {
  const unit = event.deltaMode ? 30 : 1, down = event.deltaY * unit, across = event.deltaX * unit;
  if (!rowAt(event)) return;
  if (event.ctrlKey || event.metaKey) zoom(2 ** (-Math.min(Math.max(down, -50), 50) / 100), timeAt(event));
  else if (event.shiftKey || Math.abs(across) > Math.abs(down)) move((across || down) / view.scale);
  else return;
  event.preventDefault();
}, { passive: false });

chart.addEventListener("dblclick", event => isOnPlot(event) && zoom(3, timeAt(event)));

let drag = null;

chart.addEventListener("pointerdown", event => {
  if (event.button || !event.isPrimary || !isOnPlot(event)) return;
  drag = { x: event.clientX, time: timeAt(event), row: rowAt(event), hasMoved: false };
  drag.row.svg.setPointerCapture(event.pointerId);
});

chart.addEventListener("pointermove", event => {
  if (!event.isPrimary) return;
  if (!drag) return showDetails(event);
  if (!(drag.hasMoved ||= Math.abs(event.clientX - drag.x) > 3)) return;
  if (drag.row === axis) placeCursor(drag.x, event.clientX);
  else move(drag.time - timeAt(event));
});

chart.addEventListener("pointerup", event => {
  if (!drag || !event.isPrimary) return;
  const { row, time, hasMoved } = drag;
  drag = null;
  if (hasMoved) {
    if (row === axis) show(Math.min(time, timeAt(event)), Math.abs(time - timeAt(event)));
  } else if (event.pointerType === "touch") {
    showDetails(event);
  } else if (!(row instanceof ProductRow)) {
    follow(detailsAt(event).find(section => "product" in section)?.product ?? null);
  }
});

chart.addEventListener("pointercancel", () => { drag = null; hideDetails(); });
chart.addEventListener("pointerleave", event => event.pointerType === "touch" || hideDetails());
addEventListener("scroll", hideDetails);

// Details of what is pointed at.

function detailsAt(event) {
  if (!isOnPlot(event)) return [];
  const row = rowAt(event);
  return row.details(timeAt(event), event.clientY - row.svg.getBoundingClientRect().top);
}

function hideDetails() {
  tip.hidden = cursor.hidden = true;
  for (const outline of chart.querySelectorAll(".pointed")) outline.remove();
}

// A line through all rows, or a band between two places on the screen.
function placeCursor(x, other = x) {
  const whole = chart.getBoundingClientRect(), top = axis.node.getBoundingClientRect().bottom;
  const sizes = {
    left: Math.min(x, other) - whole.left, width: Math.abs(x - other),
    top: top - whole.top, height: part(".sheet").getBoundingClientRect().bottom - top,
  };
  for (const [name, pixels] of Object.entries(sizes)) cursor.style[name] = `${pixels}px`;
  cursor.hidden = false;
}

function showDetails(event) {
  const sections = detailsAt(event), row = rowAt(event), isInside = isOnPlot(event);
  hideDetails();
  if (isInside) placeCursor(event.clientX);
  if (!sections.length) return;
  tip.replaceChildren();
  for (const { title, facts, outline } of sections) {
    element(tip, "strong", "", title);
    const list = element(tip, "dl");
    for (const [label, value] of Object.entries(facts).filter(([, value]) => value)) {
      element(list, "dt", "", label);
      element(list, "dd", "", value);
    }
    path(row.svg, "pointed", outline);
  }
  tip.hidden = false;
  const beside = (at, size, room) => `${Math.max(at + 16 + size > room ? at - 16 - size : at + 16, 0)}px`;
  tip.style.left = beside(event.clientX, tip.offsetWidth, document.documentElement.clientWidth);
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
}

// The key lists what this plan has.

const inLanes = name => machines.some(machine => machine[name].length);
for (const [label, applies, className, d] of [
  ["changeover", inLanes("changeovers"), "changeover", box(2, 16, 2, 10)],
  ["return time", inLanes("returns"), "return", box(2, 16, 4, 8)],
  ["closed", inLanes("closed"), "closed", box(2, 16, 0, 12)],
  ["demand", true, "demand", triangle(4, 6, 3.5) + [11, 14, 17].map(x => box(x, x + 1, 5, 9)).join("")],
  ["late", late.length, "late", triangle(9, 6, 4.5)],
  ["backlog", late.length, "backlog", box(2, 16, 1, 11)],
  ["dip into the buffer", products.some(curve => curve.dips), "dip", box(2, 16, 1, 11)],
  ["clash", clashes.length, "clash", diamond(9, 6, 6)],
  ["safety stock", isScheduled && products.some(curve => curve.safety), "safety", "M0 6H18"],
  ["with safety time", isScheduled && products.some(curve => curve.wanted), "wanted", "M0 6H18"],
  ["storage cap", isScheduled && products.some(curve => curve.cap !== null), "cap", "M0 6H18"],
  ["peak", plan.peak, "peak", disc(9, 6, 3.5)],
  ["horizon", plan.horizon < plan.end, "horizon", "M9 0V12"],
]) {
  if (!applies) continue;
  const entry = element(part(".key"), "span");
  path(shape(entry, "svg"), className, d);
  entry.append(label);
}

// A few machines stay in sight while the products scroll past.
function arrange() {
  const lanes = part(".lanes");
  if (lanes.offsetHeight < innerHeight / 3) part(".head").append(lanes);
  else part(".head").after(lanes);
  redraw();
}

// Paper gets every row, for the times in sight, drawn about as wide as a sheet.

addEventListener("beforeprint", () => {
  part(".head").after(part(".lanes"));
  layOut(560);
  for (const row of rows) row.draw();
});
addEventListener("afterprint", arrange);

const widestName = [...plan.names, ...machines.map(machine => machine.name), ...products.map(curve => curve.fault)]
  .reduce((widest, name) => Math.max(widest, widthOf(name)), 0);
chart.style.setProperty("--name", `clamp(4.6rem, ${Math.ceil(1.2 * widestName) + 12}px, min(13rem, 25%))`);
chart.hidden = false;
document.getElementById("picture").hidden = true;
const watcher = new IntersectionObserver(entries => {
  for (const { target, isIntersecting } of entries) nearScreen[isIntersecting ? "add" : "delete"](rowOf.get(target));
  drawStale();
}, { rootMargin: "400px" });
for (const row of rows) watcher.observe(row.node);
new ResizeObserver(redraw).observe(axis.node);
arrange();
show(0, plan.end);
