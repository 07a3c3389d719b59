// The search and the range of time, and all that follows from them.

const ROWS_AT_ONCE = 200;
const FIRST_PLOTS = 3;

const { ports, rows, plots } = run.messages;
const lastTime = Math.max(run.progress?.time ?? 0, rows.at(-1)?.[0] ?? 0) || 1;
const state = { range: null, words: [], limit: ROWS_AT_ONCE, plots: new Map() };
const view = () => ({ range: state.range ?? [-0.01 * lastTime, 1.01 * lastTime], onZoom: zoom });

function matching() {
  if (!state.words.length) return rows;
  return rows.filter(([, port, value]) => {
    const text = `${ports[port].name} ${value}`.toLowerCase();
    return state.words.every((word) => text.includes(word));
  });
}

function showTable(found) {
  const [from, to] = view().range;
  const within = found.filter(([time]) => time >= from && time <= to);
  const row = ([time, port, value]) =>
    html("tr", {}, html("td", { class: "number" }, dates ? dateOf(time) : String(time)),
      html("td", {}, swatch(portColour(ports[port])), ports[port].name), html("td", { class: "value" }, value));
  find("#messages tbody").replaceChildren(...within.slice(0, state.limit).map(row));
  find("#more").hidden = within.length <= state.limit;
  const kept = rows.length < run.messages.count ? " kept" : "";
  find("#matches").textContent = `${whole(within.length)} of ${whole(rows.length)}${kept}`;
}

async function refresh() {
  const found = matching();
  state.limit = ROWS_AT_ONCE;
  showTable(found);
  [find("#from").value, find("#to").value] = state.range ?? [0, lastTime];
  if (!window.Plotly) return;
  const curves = [...state.plots].map(([curve, place]) => drawCurve(place.lastChild, curve, view()));
  await Promise.all([drawTimeline(found, view()), ...curves]);
}

function zoom(range) {
  // No more digits than a drag can mean.
  const digits = range && Math.min(Math.max(3 - Math.floor(Math.log10(range[1] - range[0])), 0), 100);
  state.range = range?.map((time) => Number(time.toFixed(digits)));
  refresh();
}

function search(text) {
  find("#search").value = text;
  state.words = text.toLowerCase().split(/\s+/).filter(Boolean);
  refresh();
}

function offerPlots() {
  const nameOf = (curve) => ports[curve.port].name + curve.field;
  const curves = plots.curves.toSorted((a, b) => nameOf(a).localeCompare(nameOf(b), "en", { numeric: true }));
  // Not among the first: constants, and a job's number and time, which only ever rise.
  const dull = ({ field, numbers }) => /\.(id|time)$/.test(field) || new Set(numbers).size === 1;
  const first = curves.toSorted((a, b) => dull(a) - dull(b) || b.count - a.count).slice(0, FIRST_PLOTS);
  for (const curve of curves) {
    const button = html("button", { type: "button", "aria-pressed": false }, nameOf(curve));
    const thinned = curve.stride > 2 ? ` the lowest and highest of every ${whole(curve.stride)} values` : "";
    const band = curve.spreads ? " the mean of the copies, from the least to the greatest" : "";
    const title = html("h3", {}, nameOf(curve), html("span", { class: "hint" }, band, thinned));
    const place = html("div", { hidden: "" }, title, html("div"));
    const toggle = () => {
      place.hidden = state.plots.delete(curve);
      if (!place.hidden) state.plots.set(curve, place);
      button.setAttribute("aria-pressed", !place.hidden);
    };
    button.addEventListener("click", () => {
      toggle();
      refresh();
    });
    find("#choices").append(button);
    find("#plots").append(place);
    if (first.includes(curve) && (!dull(curve) || curve === first[0])) toggle();
  }
  if (!curves.length) find("#choices").append(note("No message holds a number."));
  if (plots.incomplete) find("#plots").append(note("There are more numbers than plots: choose ports with --watch."));
}

function explainThinning() {
  const { count, last, unlisted } = run.messages;
  if (rows.length === count) return;
  const thinned = ports.filter((port) => port.stride > 1).sort((a, b) => b.stride - a.stride);
  const rates = thinned.slice(0, 4).map((port) => `${port.name} keeps 1 in ${whole(port.stride)}`);
  if (thinned.length > 4) rates.push(`${whole(thinned.length - 4)} more ports keep at least as many`);
  find("#thinning").textContent = [
    `Thinned: the timeline and the table hold ${whole(rows.length)} of ${whole(count)} messages,`,
    `with all of the last ${whole(last)}.`,
    rates.length ? `${rates.join(", ")}.` : "",
    unlisted ? `${whole(unlisted)} are from ports beyond the first ${whole(ports.length)}, and left out.` : "",
    "Plots keep every peak. For more, choose ports with --watch, or write all with --trace.",
  ].join(" ");
}

find("#search").addEventListener("input", (event) => search(event.target.value));
find("#reset").addEventListener("click", () => zoom(null));
find("#more").addEventListener("click", () => {
  state.limit += 5 * ROWS_AT_ONCE;
  showTable(matching());
});
for (const field of [find("#from"), find("#to")]) {
  field.addEventListener("change", () => {
    const range = [find("#from").valueAsNumber, find("#to").valueAsNumber];
    if (!(range[0] < range[1])) return;
    state.range = range;
    refresh();
  });
}

showHeader();
drawDiagram((path) => search(find("#search").value === `${path}.` ? "" : `${path}.`));
showResults();
showProfile();
showOutput();
offerPlots();
explainThinning();
refresh();
// All else is on the screen while the library is unpacked.
await loadPlotly();
await refresh();
document.body.dataset.ready = "";
