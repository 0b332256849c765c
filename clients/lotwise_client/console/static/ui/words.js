// Figures and lists as a planner reads them.

const FORMATS = [0, 1, 2].map((digits) => new Intl.NumberFormat("en-US", { maximumFractionDigits: digits }));

/** Whole from 100 up, and with up to two decimals below. @param {number} value */
export const figure = (value) => FORMATS[Math.abs(value) >= 100 ? 0 : 2].format(Math.abs(value) < 0.005 ? 0 : value);

/** A change, always with its sign. @param {number} value @param {(value: number) => string} [format] */
export const signed = (value, format = figure) => `${value < 0 ? "−" : "+"}${format(Math.abs(value))}`;

/** Rounded down, so that only all of it reads as 100%. @param {number} share */
export const percent = (share) => `${FORMATS[1].format(Math.floor(share * 1000 + 1e-4) / 10)}%`;

/** @param {number} number @param {string} noun */
export const count = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;

/** @param {number} minutes */
export function duration(minutes) {
  const whole = Math.round(minutes);
  if (whole < 1) return minutes > 0 ? "under 1 min" : "0 min";
  if (whole < 60) return `${whole} min`;
  if (whole >= 6000) return `${figure(Math.round(whole / 60))} h`;
  return `${Math.floor(whole / 60)} h${whole % 60 ? ` ${whole % 60} min` : ""}`;
}

/** "A, B and C", or "A, B, C and 4 more". @param {string[]} names */
export function listing(names, most = 3) {
  const parts = names.length > most + 1 ? [...names.slice(0, most), `${names.length - most} more`] : names;
  return parts.length > 1 ? `${parts.slice(0, -1).join(", ")} and ${parts.at(-1)}` : parts.join("");
}

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A message of the server's, with a capital and a full stop. @param {string} text */
export const sentence = (text) => capital(text) + (/[.?!]$/.test(text) ? "" : ".");

/** The server's messages spell a time as "2027-03-03 06:00", and the chart as "Wed 3 Mar 06:00". @param {string} text */
export const withChartTimes = (text) =>
  text.replace(/(?<= )(\d{4}-\d\d-\d\d) (\d\d:\d\d)\b/g, (whole, day, time) => {
    const [, weekday, date, month] = /(\w+), 0?(\d+) (\w+)/.exec(new Date(day).toUTCString()) ?? [];
    return weekday ? `${weekday} ${date} ${month} ${time}` : whole;
  });

/** When something was stored, by the reader's own clock. @param {string | undefined} stamp */
export const storedAt = (stamp) =>
  stamp
    ? new Date(stamp).toLocaleString("en-GB", { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" })
    : "";
