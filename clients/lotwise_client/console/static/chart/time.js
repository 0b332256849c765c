// Times as the plant's clock shows them. The chart carries the plant's offsets, so the reader's own time zone plays no part.

import { figure } from "./labels.js";

/** @import { Clock } from "./data.js" */

export const DAY = 1440;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, 7 * DAY];
const FIRST_MONDAY = 4 * DAY; // 5 January 1970

/** @param {number} value */
const twoDigits = (value) => String(value).padStart(2, "0");
/** @param {number} minutes */
const elapsed = (minutes) =>
  `${minutes < 0 ? "-" : ""}${Math.floor(Math.abs(minutes) / 60)}:${twoDigits(Math.abs(minutes) % 60)}`;
/** @param {Date} date */
const clockFace = (date) => `${twoDigits(date.getUTCHours())}:${twoDigits(date.getUTCMinutes())}`;
/** @param {Date} date */
const dayName = (date) => `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
/** Without its seconds, as a spreadsheet shows it, so that the chart and the dispatch lists agree. @param {number} minute */
const wholeMinute = (minute) => Math.floor(minute + 0.5 / 60);

/** A Date whose UTC fields are the plant's wall clock. @param {Clock} clock @param {number} minute */
function wallClock(clock, minute) {
  const [, offset] = clock.offsets.findLast(([from]) => from <= minute) ?? clock.offsets[0];
  return new Date(((clock.origin ?? 0) + minute + offset) * 60000);
}

/** Where it `closes` a stretch of time, midnight is 24:00 of the day before. @param {Clock} clock @param {number} minute */
export function timeLabel(clock, minute, closes = false) {
  const whole = wholeMinute(minute);
  if (clock.origin === null) return `${elapsed(whole)} h`;
  const date = wallClock(clock, whole);
  if (closes && clockFace(date) === "00:00") return `${dayName(wallClock(clock, whole - 1))} 24:00`;
  return `${dayName(date)} ${clockFace(date)}`;
}

/** Such as "Mon 1 Mar 2027". Empty without a calendar. @param {Clock} clock @param {number} minute */
export function dateLabel(clock, minute) {
  const date = wallClock(clock, wholeMinute(minute));
  return clock.origin === null ? "" : `${dayName(date)} ${date.getUTCFullYear()}`;
}

/** @param {number} minutes */
export function durationLabel(minutes) {
  if (minutes < 59.5) return `${figure(Math.round(minutes * 10) / 10)} min`;
  const whole = Math.round(minutes);
  return `${Math.floor(whole / 60)} h${whole % 60 ? ` ${whole % 60} min` : ""}`;
}

/** A minute as a form holds it: "2027-03-01T06:00", or "26:30" without a calendar. @param {Clock} clock @param {number} minute */
export function timeField(clock, minute) {
  const whole = wholeMinute(minute);
  return clock.origin === null ? elapsed(whole) : wallClock(clock, whole).toISOString().slice(0, 16);
}

/**
 * The minute that a form's field means. Null if it is no time, or one that the clocks skip. Of one that comes twice, the first.
 * @param {Clock} clock @param {string} text
 */
export function minuteOfField(clock, text) {
  const { origin, offsets } = clock;
  if (origin === null) {
    const [, hours, minutes = "0"] = text.match(/^\s*(\d{1,6}(?:\.\d+)?)(?::([0-5]\d))?\s*h?\s*$/) ?? [];
    return hours === undefined ? null : Number(hours) * 60 + Number(minutes);
  }
  const wall = Date.parse(`${text}Z`);
  const readings = offsets.map(([, offset]) => wall / 60000 - offset - origin);
  return readings.find((minute) => Math.abs(wallClock(clock, minute).getTime() - wall) < 1000) ?? null;
}

/** The shortest round stretch of time that has at least so many minutes. @param {number} least */
export function roundStep(least) {
  return TICK_STEPS.find((minutes) => minutes >= least) ?? 7 * DAY * Math.ceil(least / (7 * DAY));
}

/** The nearest time at which the plant's clock shows a multiple of `step`. @param {Clock} clock @param {number} minute @param {number} step */
export function roundTime(clock, minute, step) {
  const shift = Math.round(wallClock(clock, minute).getTime() / 60000 - minute);
  return Math.round((minute + shift) / step) * step - shift;
}

/**
 * Round times between `from` and `to`, at least `least` minutes apart, each as [minute, label].
 * @param {Clock} clock @param {number} from @param {number} to @param {number} least
 */
export function ticks(clock, from, to, least) {
  const { origin } = clock;
  const step = roundStep(least);
  const dated = origin !== null;
  /** @type {[number, string][]} */
  const found = [];
  clock.offsets.forEach(([since, offset], index) => {
    const until = Math.min(to, clock.offsets[index + 1]?.[0] ?? Infinity);
    const shift = dated ? origin + offset - FIRST_MONDAY : 0;
    for (
      let minute = Math.ceil((Math.max(from, since) + shift) / step) * step - shift;
      minute < until;
      minute += step
    ) {
      if (!dated) {
        found.push([minute, step < 60 ? elapsed(minute) : `${minute / 60} h`]);
        continue;
      }
      const date = wallClock(clock, minute);
      found.push([minute, clockFace(date) === "00:00" ? dayName(date) : clockFace(date)]);
    }
  });
  if (dated && step < DAY && found.length && found.every(([, label]) => label.includes(":"))) {
    found[0][1] = `${WEEKDAYS[wallClock(clock, found[0][0]).getUTCDay()]} ${found[0][1]}`;
  }
  return found;
}
