// Times as the plant's clock shows them. The chart carries the plant's offsets, so the reader's own time zone plays no part.

const DAY = 1440;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, 7 * DAY];
const FIRST_MONDAY = 4 * DAY; // 5 January 1970

const figure = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 2 });
const twoDigits = (value) => String(value).padStart(2, "0");
const elapsed = (minutes) => `${Math.floor(minutes / 60)}:${twoDigits(minutes % 60)}`;
const clockFace = (date) => `${twoDigits(date.getUTCHours())}:${twoDigits(date.getUTCMinutes())}`;
const dayName = (date) => `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;

/** A Date whose UTC fields are the plant's wall clock. */
function wallClock(chart, minute) {
  const [, offset] = chart.offsets.findLast(([from]) => from <= minute) ?? chart.offsets[0];
  return new Date((chart.origin + minute + offset) * 60000);
}

/** Without its seconds, as a spreadsheet shows it, so that the chart and the dispatch lists agree.
    Where it closes a stretch of time, midnight is 24:00 of the day before. */
function timeLabel(chart, minute, closes = false) {
  const whole = Math.floor(minute + 0.5 / 60);
  if (chart.origin === null) return `${whole < 0 ? "-" : ""}${elapsed(Math.abs(whole))} h`;
  const date = wallClock(chart, whole);
  if (closes && clockFace(date) === "00:00") return `${dayName(wallClock(chart, whole - 1))} 24:00`;
  return `${dayName(date)} ${clockFace(date)}`;
}

function durationLabel(minutes) {
  if (minutes < 59.5) return `${figure(Math.round(minutes * 10) / 10)} min`;
  const whole = Math.round(minutes);
  return `${Math.floor(whole / 60)} h${whole % 60 ? ` ${whole % 60} min` : ""}`;
}

/** Round times between `from` and `to`, at least `least` minutes apart, each as [minute, label]. */
function ticks(chart, from, to, least) {
  const step = TICK_STEPS.find((minutes) => minutes >= least) ?? 7 * DAY * Math.ceil(least / (7 * DAY));
  const dated = chart.origin !== null;
  const found = [];
  chart.offsets.forEach(([since, offset], index) => {
    const until = Math.min(to, chart.offsets[index + 1]?.[0] ?? Infinity);
    const shift = dated ? chart.origin + offset - FIRST_MONDAY : 0;
    for (let minute = Math.ceil((Math.max(from, since) + shift) / step) * step - shift; minute < until; minute += step) {
      if (!dated) {
        found.push([minute, step < 60 ? elapsed(minute) : `${minute / 60} h`]);
        continue;
      }
      const date = wallClock(chart, minute);
      found.push([minute, clockFace(date) === "00:00" ? dayName(date) : clockFace(date)]);
    }
  });
  if (dated && step < DAY && found.length && found.every(([, label]) => label.includes(":"))) {
    found[0][1] = `${WEEKDAYS[wallClock(chart, found[0][0]).getUTCDay()]} ${found[0][1]}`;
  }
  return found;
}
