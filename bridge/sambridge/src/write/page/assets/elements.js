// The run's data, and the ways in which it is shown. This file and the four after it make up one module.

const run = JSON.parse(find("#data").textContent);

// Each host has one colour throughout the page.
const HOST_COLOURS = ["#d1600a", "#1f6fc5", "#8a4fbf", "#c23b7a", "#8c6d1f", "#0e8ea0", "#5b6770"];
const OWN_COLOUR = "#1d8a5c";
const { hosts } = run;
const colourOf = (host) =>
  host == null ? OWN_COLOUR : HOST_COLOURS[Math.max(hosts.indexOf(host), 0) % HOST_COLOURS.length];
const portColour = (port) => colourOf(port.host);

function scaled(number, units) {
  const [size, unit] = units.find(([size]) => number >= size) ?? units.at(-1);
  return `${Number((number / size).toPrecision(3))} ${unit}`;
}

// With a start, the axes count the milliseconds that the scenario's clocks show, as if they were UTC's.
const dates = run.calendar?.dates;
const offsetAt = (instant) => (dates.offsets.findLast(([from]) => from <= instant) ?? dates.offsets[0])[1];

function toAxis(time) {
  if (!dates || time === null) return time;
  const instant = dates.start + time * run.calendar.milliseconds;
  return instant + offsetAt(instant);
}

function fromAxis(position) {
  if (!dates) return position;
  const [day, clock = "00:00"] = String(position).split(" ");
  const shown = typeof position === "number" ? position : Date.parse(`${day}T${clock.length > 2 ? clock : `${clock}:00`}Z`);
  // Near a clock change, the offset is that of the instant, which the first guess only comes close to.
  const guess = shown - offsetAt(shown);
  return (shown - offsetAt(guess) - dates.start) / run.calendar.milliseconds;
}

const dateOf = (time) => new Date(Math.round(toAxis(time))).toISOString().replace("T", " ").replace(/(:00)?\.000Z$|Z$/, "");

const duration = (seconds) => scaled(seconds, [[3600, "h"], [1, "s"], [1e-3, "ms"], [1e-6, "µs"]]);
const size = (bytes) => scaled(bytes, [[1e9, "GB"], [1e6, "MB"], [1e3, "kB"], [1, "B"]]);
