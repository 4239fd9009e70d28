// A product's row: its stock, its demands and its batches. And one row with all that goes wrong.

const isScheduled = machines.length > 0;
const batchesOf = grouped(machines.flatMap(machine => machine.batches), batch => batch.product);

const products = plan.curves.map(curve => {
  const { product } = curve, at = time => ({ start: time, end: time, product });
  return {
    ...curve,
    batches: batchesOf.get(product) ?? [],
    demands: curve.due.map((time, index) => ({ ...at(time), quantity: curve.demands[index] })),
    late: curve.late.map(([time, quantity, delay]) => ({ ...at(time), quantity, delay })),
    clashes: curve.clashes.map(([time, quantity]) => ({ ...at(time), quantity })),
  };
});

function ordersOf(curve, time) {
  const textOf = ([, order, customer]) => (order && customer ? `${order} (${customer})` : order || customer);
  const numbers = [...new Set(curve.orders.filter(([due]) => due === time).map(textOf))];
  return numbers.slice(0, 6).join(", ") + (numbers.length > 6 ? ` and ${amount(numbers.length - 6)} more` : "");
}

function lateDetails({ start, product, quantity, delay }) {
  const facts = {
    Due: moment(start),
    Missing: amount(quantity),
    "All there": delay === null ? "never" : moment(tidy(start + delay)),
    Delay: delay !== null && lasting(delay),
  };
  return { title: `Late: ${plan.names[product]}`, product, facts };
}

function clashDetails({ start, product, quantity }) {
  const facts = { Needs: `${amount(quantity)} in all`, By: moment(start) };
  return { title: `Clash: ${plan.names[product]}`, product, facts };
}

class ProductRow extends Row {
  constructor(parent, curve) {
    super(parent, plan.names[curve.product], 0, true);
    this.curve = curve;
    // Batches of one product overlap on several machines, so they are searched machine by machine.
    this.batches = [...grouped(curve.batches, batch => batch.machine).values()];
    if (curve.fault) element(this.name, "small", "fault", curve.fault);
    if (curve.late.length) element(this.name, "small", "", `${amount(curve.late.length)} late`);
    else if (curve.dips) element(this.name, "small", "dips", "dips");

    const levels = isScheduled ? [...curve.stock, ...curve.wanted ?? [], curve.safety, curve.cap ?? 0] : curve.demands.map(one => one.quantity);
    this.low = levels.reduce((a, b) => Math.min(a, b), 0);
    this.high = levels.reduce((a, b) => Math.max(a, b), 0);
  }

  y(level) {
    const share = (level - this.low) / (this.high - this.low || 1);
    return Math.round(10 * (this.floor - share * (this.floor - 7))) / 10;
  }

  resize(height) {
    height = Math.max(height, 14 + 15 * this.name.childElementCount);
    if (height === this.height) return;
    this.height = height;
    this.node.style.height = `${height}px`;
    // From the top: the curve, a line of ticks for frequent demands, and a strip of batches.
    this.floor = height - (isScheduled ? 12 : 5);
    this.scale.replaceChildren();
    const written = [];
    for (const level of [this.high, this.low, 0]) {
      if (written.some(y => Math.abs(y - this.y(level)) < 10)) continue;
      written.push(this.y(level));
      element(this.scale, "span", "", roughly(level)).style.top = `${this.y(level)}px`;
    }
  }

  stockAt(time) { return this.curve.stock[Math.max(countUpTo(this.curve.times, time) - 1, 0)]; }

  tipOf(demand) { return this.y(isScheduled ? this.stockAt(demand.start) : demand.quantity); }

  paint() {
    const { svg, curve, floor, height } = this, fill = plan.colours[curve.product];
    if (curve.clashes.length) path(svg, "clashing", bars([{ start: 0, end: curve.clashes.at(-1).end }], 0, height));
    path(svg, "zero", `M${view.x(0)} ${this.y(0)}H${view.x(plan.end)}`);
    const demands = inSight(curve.demands);
    if (isScheduled) {
      this.paintStock(fill);
      for (const own of this.batches) paintBatches(svg, inSight(own), height - 7, height - 2, batch => batch.stretches);
    } else {
      const half = areCrowded(demands, 5) ? .5 : 1.5;
      const stems = [...grouped(demands, demand => Math.round(view.x(demand.start)))].map(([x, own]) =>
        box(x - half, x + half, own.reduce((y, demand) => Math.min(y, this.tipOf(demand)), floor), floor));
      path(svg, "stem", stems.join(""), { fill });
    }
    this.paintMarks(demands, "demand", "frequent", 3);
    this.paintMarks(inSight(curve.late), "late", "late", 4.5);
    const clashes = inSight(curve.clashes).map(clash => view.x(clash.start));
    path(svg, "clash", clashes.map(x => diamond(x, 7, 6) + box(x - .7, x + .7, 7, floor)).join(""));
    const { found } = view;
    if (found?.product === curve.product && found.start >= 0 && !found.batch) {
      path(svg, "marked", disc(view.x(found.start), this.tipOf(nearest(curve.demands, found.start, 1)), 7));
    }
    if (plan.peak?.[0] === curve.product) path(svg, "peak", disc(view.x(plan.peak[1]), this.y(plan.peak[2]), 3.5));
  }

  // Triangles on the curve. Where they would hide it, thin ticks below it instead.
  paintMarks(moments, className, crowdedClassName, size) {
    if (areCrowded(moments, 14)) {
      path(this.svg, crowdedClassName, bars(moments, this.floor + 1, this.floor + 4, { least: size / 3 }));
    } else {
      path(this.svg, className, thinned(moments).map(one => triangle(view.x(one.start), this.tipOf(one), size)).join(""));
    }
  }

  paintStock(colour) {
    const { svg, curve } = this, { times, stock, safety, cap } = curve;
    // The changes within a pixel become its lowest, highest and last level, so no spike is lost.
    const steps = [], last = countUpTo(times, view.time(view.width));
    for (let index = Math.max(countUpTo(times, view.time(0)) - 1, 0); index < last; index++) {
      const x = view.x(times[index]), level = stock[index], step = steps.at(-1);
      const wanted = curve.wanted?.[index] ?? safety;
      if (step && x - step.x < 1) Object.assign(step, { low: Math.min(step.low, level), high: Math.max(step.high, level), level, wanted });
      else steps.push({ x, low: level, high: level, level, wanted });
    }
    const left = steps[0].x, right = view.x(plan.end);
    const area = (base, levelOf) => {
      const tops = steps.map(step => `H${step.x}V${this.y(levelOf(step))}`).join("");
      return `M${left} ${this.y(base)}${tops}H${right}V${this.y(base)}z`;
    };
    path(svg, "area", area(0, step => Math.max(step.level, 0)), { fill: colour });
    if (curve.late.length) path(svg, "backlog", area(0, step => Math.min(step.level, 0)));
    const dips = steps.map(({ x, level, wanted }, index) => (Math.max(level, 0) < wanted
      ? box(x, steps[index + 1]?.x ?? right, this.y(wanted), this.y(Math.max(level, 0))) : ""));
    path(svg, "dip", dips.join(""));
    const wanted = curve.wanted && steps.map(step => `H${step.x}V${this.y(step.wanted)}`).join("");
    if (wanted) path(svg, "wanted", `M${left} ${this.y(steps[0].wanted)}${wanted}H${right}`);
    const line = steps.map(({ x, low, high, level }) =>
      `H${x}${low < high ? `V${this.y(low)}V${this.y(high)}` : ""}V${this.y(level)}`);
    path(svg, "stock", `M${left} ${this.y(steps[0].level)}${line.join("")}H${right}`, { stroke: colour });
    if (safety) path(svg, "safety", `M${view.x(0)} ${this.y(safety)}H${right}`);
    if (cap !== null) path(svg, "cap", `M${view.x(0)} ${this.y(cap)}H${view.x(plan.horizon)}`);
  }

  details(time, y) {
    const { curve, height } = this, { product } = curve, name = plan.names[product];
    const batches = y > this.floor + 2 ? this.batches.flatMap(own => nearest(own, time, 2) ?? []) : [];
    if (batches.length) {
      return batches.slice(0, 3).map(batch => ({ ...batchDetails(batch), outline: bars([batch], height - 7, height - 2) }));
    }
    const clash = nearest(curve.clashes, time, 6), sections = [];
    const demand = nearest(curve.demands, clash?.start ?? time, clash ? 0 : isScheduled ? 5 : 20);
    const late = nearest(curve.late, demand?.start ?? time, demand ? 0 : 5);
    if (demand) {
      const facts = {
        Order: ordersOf(curve, demand.start),
        Due: moment(demand.start),
        Quantity: amount(demand.quantity),
        "Stock after": isScheduled && amount(this.stockAt(demand.start)),
      };
      const outline = disc(view.x(demand.start), this.tipOf(demand), 6);
      sections.push({ title: `Demand for ${name}`, product, facts, outline });
    } else if (isScheduled && time >= 0 && time <= plan.end) {
      const index = countUpTo(curve.times, time) - 1, level = curve.stock[index];
      const span = { start: curve.times[index], end: curve.times[index + 1] ?? plan.end };
      const facts = {
        Stock: amount(level),
        ...period(span),
        "Safety stock": curve.safety > 0 && amount(curve.safety),
        "With safety time": curve.wanted?.[index] > curve.safety && amount(curve.wanted[index]),
        "Storage cap": curve.cap !== null && amount(curve.cap),
      };
      const outline = `M${view.x(span.start)} ${this.y(level)}H${view.x(span.end)}`;
      const isPeak = plan.peak?.[0] === product && plan.peak[1] === span.start;
      sections.push({ title: `Stock of ${name}${isPeak ? ", the plan's peak" : ""}`, product, facts, outline });
    }
    if (late) sections.push(lateDetails(late));
    if (clash) sections.push(clashDetails(clash));
    return sections;
  }
}

// The late demands or the clashes of all products, so that none is missed far down the page.
class Alerts extends Row {
  constructor(parent, name, moments, className, mark, describe) {
    super(parent, name, 18);
    Object.assign(this, { className, mark, describe, moments: moments.sort((a, b) => a.start - b.start) });
  }

  paint() {
    const shown = inSight(this.moments).filter(one => !view.isFaded(one.product));
    const marks = thinned(shown).map(one => this.mark(view.x(one.start), 9, 5));
    path(this.svg, this.className, areCrowded(thinned(shown), 8) ? bars(shown, 4, 14, { least: 1.5 }) : marks.join(""));
  }

  details(time) {
    const shown = this.moments.filter(one => !view.isFaded(one.product));
    const start = nearest(shown, time, 6)?.start, found = shown.filter(one => one.start === start);
    const more = found.length > 3 ? [{ title: `and ${amount(found.length - 3)} more at this time`, facts: {} }] : [];
    return [...found.slice(0, 3).map(this.describe), ...more];
  }
}
