// A machine's row: its batches, changeovers, returns and closed hours.
// A batch here is what one bar shows: a job, or a run of several.

// The parts of a batch in which its machine is open.
function openStretches(closed, start, end) {
  const pauses = between(closed, start, end).filter(pause => pause.start < end);
  return [start, ...pauses.map(pause => pause.end)].map((from, index) => ({ start: from, end: pauses[index]?.start ?? end }));
}

const machines = plan.lanes.map(lane => {
  const closed = lane.closed.map(([start, end]) => ({ start, end }));
  const batches = lane.runs.map((name, index) => ({
    name, jobs: lane.jobs[index] ?? [], machine: lane.name, product: lane.products[index], quantity: lane.quantities[index],
    start: lane.starts[index], end: lane.ends[index], work: lane.work[index],
    stretches: openStretches(closed, lane.starts[index], lane.ends[index]),
  }));
  return {
    name: lane.name,
    batches,
    changeovers: lane.changeovers.map(([index, before, start, end, work, cost]) =>
      ({ start, end, before, product: batches[index].product, work, cost, runStart: batches[index].start })),
    returns: batches.map((batch, index) => ({ ...batch, start: batch.end, end: lane.free[index] }))
      .filter(span => span.start < span.end),
    closed,
  };
});

// The usual time from one changeover to the next.
const paces = machines.flatMap(({ changeovers }) => changeovers.slice(1).map((one, index) => one.start - changeovers[index].start));
const changeoverPace = paces.length < 8 ? Infinity : Float64Array.from(paces).sort()[paces.length >> 1];

const period = ({ start, end }) => ({ From: moment(start), To: moment(end) });

const batchTitle = ({ name, jobs }) => (jobs.length ? name.replace("r", "R") : `Batch ${name}`);

function batchDetails(batch) {
  const paused = tidy(batch.end - batch.start - batch.work), hold = plan.holds[batch.product];
  return {
    title: batchTitle(batch),
    product: batch.product,
    facts: {
      Product: plan.names[batch.product],
      Description: plan.descriptions[batch.product],
      Tool: plan.tools[batch.product],
      Batches: batch.jobs.length > 0 && amount(batch.jobs.length),
      Quantity: amount(batch.quantity),
      Machine: machines.length > 1 && batch.machine,
      ...period(batch),
      Work: lasting(batch.work, true),
      Paused: paused > 0 && lasting(paused),
      "Out of hold": hold > 0 && moment(tidy(batch.end + hold)),
    },
  };
}

// Draws batches in their products' colours. Those that the reader is not following fade.
function paintBatches(svg, batches, top, bottom, spansOf = batch => batch) {
  const kinds = grouped(batches, batch => 2 * batch.product + view.isFaded(batch.product, batch));
  for (const [kind, own] of kinds) {
    const fill = plan.colours[kind >> 1];
    path(svg, kind % 2 ? "batch faded" : "batch", bars(own.flatMap(spansOf), top, bottom, { gap: 1 }), { fill });
  }
}

class Lane extends Row {
  constructor(parent, machine) {
    super(parent, machine.name, machines.length > 4 ? 28 : 36);
    this.machine = machine;
  }

  // From afar, changeovers move to the lane's edge, so that they do not black out the batches.
  get changeoverEdges() {
    const middle = this.height / 2, isFar = changeoverPace * view.scale < 16;
    return isFar ? [this.height - 4, this.height - 1] : [middle - 6, middle + 6];
  }

  paint() {
    const { svg, height, machine } = this, middle = height / 2;
    const batches = inSight(machine.batches);
    paintBatches(svg, batches, 3, height - 3);
    path(svg, "return", bars(inSight(machine.returns), middle - 3, middle + 3));
    for (const [isFaded, own] of grouped(inSight(machine.changeovers), one => view.isFaded(one.product))) {
      path(svg, isFaded ? "changeover faded" : "changeover", bars(own, ...this.changeoverEdges));
    }
    // On top, so that work which pauses shows faintly through the closed hours.
    path(svg, "closed", bars(inSight(machine.closed), 0, height, { least: 0 }));
    this.label(batches.filter(batch => !view.isFaded(batch.product, batch)));
    const found = batches.filter(batch => batch === view.found?.batch);
    path(svg, "marked", bars(found, 2, height - 2, { least: 3 }));
  }

  // A batch has its own name where that fits. Else a run of batches has the name of its product.
  label(batches) {
    const pixels = ({ start, end }) => [Math.max(view.x(start), 0), Math.min(view.x(end), view.width)];
    const write = (text, spans) => {
      const [left, right] = spans.map(pixels).reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a));
      if (right - left < 12 || right - left < widthOf(text) + 4) return false;
      return shape(this.svg, "text", { class: "label", x: (left + right) / 2, y: this.height / 2 }, text);
    };
    const runs = [];
    for (const { name: job, jobs, product, stretches } of batches) {
      const name = plan.names[product];
      const isPlain = plan.names.length <= 8 || job.startsWith(name); // few colours tell the product
      if (!jobs.length && write(isPlain ? job : `${job} · ${name}`, stretches)) continue;
      for (const { start, end } of stretches) {
        if (runs.at(-1)?.product === product && runs.at(-1).end === start) runs.at(-1).end = end;
        else runs.push({ product, start, end });
      }
    }
    for (const run of runs) write(plan.names[run.product], [run]);
  }

  details(time, y) {
    const { machine, height } = this, middle = height / 2;
    const outlined = (span, half, section) => ({ ...section, outline: bars([span], middle - half, middle + half) });
    const closed = nearest(machine.closed, time, 0), batch = nearest(machine.batches, time, closed ? 0 : 2);
    // A changeover may be a mere line, so at its own height it wins over the batch beside it.
    const [top, bottom] = this.changeoverEdges, isLevel = top - 1 <= y && y <= bottom + 1;
    const changeover = nearest(machine.changeovers, time, isLevel && !closed ? 2 : 0);
    const back = nearest(machine.returns, time, 0), sections = [];
    if (closed) {
      const facts = { Machine: machine.name, ...period(closed), Length: lasting(closed.end - closed.start) };
      sections.push(outlined(closed, middle - 1, { title: "Closed", facts }));
    }
    if (changeover) {
      const { before, product, work, cost, end, runStart } = changeover;
      const facts = {
        Products: `${plan.names[before]} → ${plan.names[product]}`,
        Tool: plan.tools[product],
        ...period(changeover), Work: lasting(work, true), Cost: cost > 0 && amount(cost),
        "Run starts": runStart > end && moment(runStart),
      };
      sections.push({ title: "Changeover", facts, outline: bars([changeover], top, bottom) });
    } else if (back) {
      sections.push(outlined(back, 3, { title: `Return after ${back.name}`, facts: period(back) }));
    } else if (batch) {
      sections.push(outlined(batch, middle - 3, batchDetails(batch)));
    }
    return sections;
  }
}
