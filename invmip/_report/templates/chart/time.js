// Times and numbers in words, and the ticks of the time axis.

const plan = JSON.parse(document.getElementById("chart-data").textContent);
const { calendar } = plan;

const MINUTE = 60e3, HOUR = 60 * MINUTE, DAY = 24 * HOUR, WEEK = 7 * DAY, MONTH = 30.44 * DAY;
const MONDAY = 4 * DAY; // the first one of 1970
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const STEPS = [
  ...[1, 5, 15, 30].map(seconds => seconds * 1000),
  ...[1, 5, 15, 30].map(minutes => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map(hours => hours * HOUR),
  DAY, WEEK,
];

const inFull = new Intl.NumberFormat("en", { maximumSignificantDigits: 15 });
const inShort = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const isExtreme = value => value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e15);
const amount = value => (isExtreme(value) ? String(value) : inFull.format(value));

function roughly(value) {
  if (isExtreme(value)) return value.toExponential(0);
  return (Number.isInteger(value) && Math.abs(value) < 1e5 ? inFull : inShort).format(value);
}

// A sum or difference of times, without the noise that binary fractions add to it.
const tidy = time => Number((Math.round(time / plan.finest) * plan.finest).toPrecision(15));

// A date is what the plant's clock shows, which runs ahead by a lead once it has been moved.
const leadAt = time => calendar.changes.findLast(([since]) => since <= time)?.[1] ?? 0;
const dateOf = time => new Date(Math.round(calendar.start + time * calendar.unit + leadAt(time)));

// When the clock first reaches or passes a date.
function timeOf(date) {
  let time = (date - calendar.start) / calendar.unit;
  for (const [since, lead] of calendar.changes) {
    if (time >= since) time = Math.max(since, (date - calendar.start - lead) / calendar.unit);
  }
  return time;
}

const dayOf = date => `${WEEKDAYS[date.getUTCDay()]} ${date.toISOString().split("T")[0]}`;
const clockOf = date => date.toISOString().split("T")[1].replace(/(:00)?\.000Z|Z/, "");

// A time with no more digits than matter in a view of that length.
function about(time, length) {
  if (calendar) {
    const step = length * calendar.unit >= HOUR ? MINUTE : 1000;
    return time + (Math.round(dateOf(time) / step) * step - dateOf(time)) / calendar.unit;
  }
  const step = 10 ** Math.floor(Math.log10(length / 20));
  return Number((Math.round(time / step) * step).toPrecision(15));
}

function moment(time) {
  if (!calendar) return `time ${amount(time)}`;
  const date = dateOf(time), inDays = calendar.unit % DAY === 0 && date % DAY === 0;
  return inDays ? dayOf(date) : `${dayOf(date)} ${clockOf(date)}`;
}

// A length of time. Work is counted in hours, since a day of it would be ambiguous.
function lasting(length, isWork = false) {
  if (!calendar) return amount(tidy(length));
  let left = Math.round(length * calendar.unit);
  const units = [[DAY, "d"], [HOUR, "h"], [MINUTE, "min"]], parts = [];
  for (const [size, name] of units.slice(isWork && calendar.unit < DAY ? 1 : 0)) {
    if (left >= size) parts.push(`${amount(Math.floor(left / size))} ${name}`);
    left %= size;
  }
  if (left) parts.push(`${left / 1000} s`);
  return parts.join(" ") || "no time";
}

// The least of 1, 2, 5, 10, 20 and so on that is at least `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map(factor => factor * power).find(step => step >= least);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step), count = Math.floor(to / step) - first + 1;
  return Array.from({ length: Math.max(count, 0) }, (_, index) => (first + index) * step);
}

// Ticks between two times, for an axis of `width` pixels. A tick has a time and a label, and on
// a calendar the day, month or year that it lies in.
function ticksBetween(from, to, width) {
  const pixel = (to - from) / width;
  if (!calendar || (to - from) * calendar.unit < 4000) {
    const room = Math.max(70, 8 * amount(Number(to.toPrecision(9))).length);
    return multiples(roundStep(room * pixel), from, to)
      .map(time => ({ time, label: amount(Number(time.toPrecision(14))) }));
  }
  const first = +dateOf(from), last = +dateOf(to), perPixel = pixel * calendar.unit;
  const room = step => (step < MINUTE ? 64 : step === DAY ? 20 : 46);
  const finest = Math.min(plan.finest * calendar.unit, calendar.unit, DAY) - 1e-6;
  const step = STEPS.find(step => step >= Math.max(room(step) * perPixel, finest));
  const tick = (date, label, within) => ({ time: timeOf(date), label, within });
  const isOnTheClock = since => step >= DAY || +dateOf(timeOf(since + MONDAY)) === since + MONDAY;
  if (step) {
    return multiples(step, first - MONDAY, last - MONDAY).filter(isOnTheClock).map(since => {
      const date = new Date(since + MONDAY);
      if (step < DAY) return tick(date, clockOf(date), dayOf(date));
      const weekday = step >= 46 * perPixel ? `${WEEKDAYS[date.getUTCDay()]} ` : "";
      const month = `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
      return { ...tick(date, weekday + date.getUTCDate(), month), opensWeek: step === DAY && since % WEEK === 0 };
    });
  }
  const least = 46 * perPixel / MONTH;
  const months = [1, 3, 6].find(count => count >= least) ?? 12 * roundStep(Math.max(least / 12, 1));
  const monthOf = date => 12 * date.getUTCFullYear() + date.getUTCMonth();
  return multiples(months, monthOf(new Date(first - 1)) + 1, monthOf(new Date(last))).map(month => {
    const year = Math.floor(month / 12), date = new Date(0).setUTCFullYear(year, month % 12, 1);
    return months < 12 ? tick(date, MONTHS[month % 12], String(year)) : tick(date, String(year));
  });
}
