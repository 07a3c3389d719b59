// A plot for each chosen result: the cases' means against one varied path, with a line for each value
// of a second. The other paths can be held at a value. A sweep of one case shows histograms.

const sweep = JSON.parse(find("#data").textContent);
const COLOURS = ["#1f6fc5", "#d1600a", "#1d8a5c", "#8a4fbf", "#c23b7a", "#8c6d1f", "#0e8ea0", "#5b6770"];
const TABLE_ROWS = 500;
// A path with more values than this is not offered for lines, or to be held.
const FEW = 30;

const allCases = sweep.runs / sweep.replications;
const label = (cell) => cell || "as in the scenario";
const paths = sweep.paths.map((name, at) => {
  const values = [...new Set(sweep.cases.map((one) => one.cells[at]))];
  const isNumeric = values.every((value) => value !== "" && Number.isFinite(Number(value)));
  return { name, at, isNumeric, values: isNumeric ? values.sort((a, b) => a - b) : values };
});
const varied = paths.filter((path) => path.values.length > 1);
const isFew = (path) => path.values.length <= FEW;

const view = { x: varied.toSorted((a, b) => b.values.length - a.values.length)[0], held: new Map(), log: false };
// Results that differ between cases come first.
const differs = (column) => new Set(sweep.cases.map((one) => one.means[column]?.[0])).size > 1;
const columns = [...sweep.columns.keys()];
const chosen = new Set([...columns.filter(differs), ...columns.filter((it) => !differs(it))].slice(0, 4));

function holdOthers() {
  if (view.lines === view.x) view.lines = undefined;
  const others = varied.filter((path) => path !== view.x && path !== view.lines && isFew(path));
  // In a table of scattered cases, to hold one path would leave next to nothing.
  const isGrid = varied.reduce((size, path) => size * path.values.length, 1) <= allCases;
  view.held = new Map(others.map((path) => [path, view.held.get(path) ?? (isGrid ? 0 : -1)]));
}

function select(name, options, selected, onChange) {
  const node = html("select", { "aria-label": name }, ...options.map((text) => html("option", {}, text)));
  node.selectedIndex = selected;
  node.addEventListener("change", () => {
    onChange(node.selectedIndex);
    holdOthers();
    draw();
  });
  return html("label", {}, `${name} `, node);
}

function controls() {
  if (!view.x) return [];
  const lines = [undefined, ...varied.filter((path) => path !== view.x && isFew(path))];
  const names = (list) => list.map((path) => path?.name ?? "none");
  const canLog = view.x.isNumeric && view.x.values[0] > 0;
  view.log &&= canLog;
  return [
    select("against", names(varied), varied.indexOf(view.x), (at) => (view.x = varied[at])),
    canLog && select("scale", ["linear", "logarithmic"], Number(view.log), (at) => (view.log = at > 0)),
    lines.length > 1 && select("lines", names(lines), lines.indexOf(view.lines), (at) => (view.lines = lines[at])),
    ...[...view.held].map(([path, held]) =>
      select(path.name, ["any", ...path.values.map(label)], held + 1, (at) => view.held.set(path, at - 1))),
  ].filter(Boolean);
}

function text(mean) {
  if (!mean) return "-";
  const [value, margin] = mean;
  if (value === null) return "not finite";
  if (!margin) return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  const decimals = Math.max(1 - Math.floor(Math.log10(margin)), 0);
  if (decimals > 7) return `${Number(value.toPrecision(6))} ± ${margin.toPrecision(2)}`;
  return `${value.toFixed(decimals)} ± ${margin.toFixed(decimals)}`;
}

const colourOf = (line) => COLOURS[line % COLOURS.length];

function means(cases, column) {
  const { x, lines } = view;
  const position = (one) => (x.isNumeric ? Number(one.cells[x.at]) : x.values.indexOf(one.cells[x.at]));
  return (lines?.values ?? [undefined]).map((value, line) => {
    const own = cases.filter((one) => !lines || one.cells[lines.at] === value);
    own.sort((a, b) => position(a) - position(b));
    // Points are joined only if nothing else differs between them.
    const rest = (one) => JSON.stringify(one.cells.filter((_, at) => at !== x.at));
    const isCurve = x.isNumeric && new Set(own.map(rest)).size === 1;
    const color = colourOf(line);
    const margins = own.map((one) => one.means[column]?.[1] ?? null);
    const details = (one) => [`case ${one.number}`, ...varied.map((path) => `${path.name} = ${label(one.cells[path.at])}`)];
    return {
      x: own.map(position),
      y: own.map((one) => one.means[column]?.[0] ?? null),
      error_y: { array: margins, color, thickness: 1, width: own.length > 60 ? 0 : 3 },
      text: own.map((one) => [text(one.means[column]), ...details(one)].map(inert).join("<br>")),
      mode: isCurve ? "lines+markers" : "markers",
      line: { color, width: 1.5 },
      marker: { color, size: own.length > 60 ? 4 : 7, opacity: own.length > 60 ? 0.6 : 1 },
      hovertemplate: "%{text}<extra></extra>",
    };
  });
}

function plot(place, cases, column) {
  const axis = { gridcolor: "#eef1f4", zeroline: false, automargin: true };
  const { x } = view;
  const ticks = x && !x.isNumeric && { tickvals: [...x.values.keys()], ticktext: x.values.map(label).map(inert) };
  const layout = {
    height: 280,
    margin: { l: 50, r: 12, t: 6, b: 40 },
    font: { family: getComputedStyle(place).fontFamily, size: 11, color: "#5f6b7a" },
    showlegend: false,
    hovermode: "closest",
    bargap: 0.05,
    xaxis: { ...axis, ...ticks, type: view.log ? "log" : "linear", title: { text: inert(x?.name ?? sweep.columns[column]) } },
    yaxis: { ...axis, title: { text: x ? "" : "runs" } },
  };
  const histogram = { type: "histogram", x: sweep.single_runs.map((run) => run[column]), marker: { color: COLOURS[0] } };
  return Plotly.newPlot(place, x ? means(cases, column) : [histogram], layout, { displayModeBar: false, responsive: true });
}

function drawTable(cases, shown) {
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, { class: "number" }, String(cell))));
  find("#cases thead").replaceChildren(row("th", ["case", ...sweep.paths, "runs ok", ...shown.map((it) => sweep.columns[it])]));
  const cells = (one) => [one.number, ...one.cells.map(label), one.ok, ...shown.map((it) => text(one.means[it]))];
  find("#cases tbody").replaceChildren(...cases.slice(0, TABLE_ROWS).map((one) => row("td", cells(one))));
  const listed = Math.min(cases.length, TABLE_ROWS);
  find("#matches").textContent = listed < allCases ? `${whole(listed)} of ${whole(allCases)}; summary.csv has all` : "";
}

async function draw() {
  delete document.body.dataset.ready;
  find(".controls").replaceChildren(...controls());
  const fits = (one) => [...view.held].every(([path, held]) => held < 0 || one.cells[path.at] === path.values[held]);
  const [cases, shown] = [sweep.cases.filter(fits), columns.filter((column) => chosen.has(column))];
  const entry = (value, line) => html("span", {}, swatch(colourOf(line)), `${view.lines.name} = ${label(value)}`);
  find("#legend").replaceChildren(...(view.lines?.values.map(entry) ?? []));
  drawTable(cases, shown);
  for (const old of document.querySelectorAll("#plots .js-plotly-plot")) Plotly.purge(old);
  const places = shown.map(() => html("div"));
  find("#plots").replaceChildren(...places.map((place, at) => html("div", {}, html("h3", {}, sweep.columns[shown[at]]), place)));
  await Promise.all(places.map((place, at) => plot(place, cases, shown[at])));
  document.body.dataset.ready = "";
}

function showTexts(section, texts) {
  const entries = Object.entries(texts).sort((a, b) => a[1][0] - b[1][0]);
  const line = ([said, [row, runs]]) => `row ${row}${runs > 1 ? ` and ${whole(runs - 1)} more` : ""}: ${said}`;
  find(section).hidden = entries.length === 0;
  find(`${section} pre`).textContent = entries.slice(0, 8).map(line).join("\n");
}

function showOutcome() {
  document.title = find("h1").textContent = `Sweep of ${sweep.scenario}`;
  find("#status").textContent = sweep.replications > 1
    ? "Each case's mean over its replications, with a 95% interval"
    : "One run for each case";
  const figures = { cases: allCases, replications: sweep.replications, runs: sweep.runs, failed: sweep.failed };
  find("#figures").append(...Object.entries(figures).map(([name, number]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, whole(number)))));
  find("#error h2").textContent = `${whole(sweep.failed)} of ${whole(sweep.runs)} runs failed, and are in no mean`;
  showTexts("#error", sweep.errors);
  showTexts("#warnings", sweep.warnings);
  const left = [
    [sweep.cases.length, allCases, "cases"],
    [sweep.columns.length, sweep.all_columns, "results"],
    [sweep.single_runs.length, allCases === 1 ? sweep.runs - sweep.failed : 0, "runs"],
  ].filter(([kept, all]) => kept < all).map(([kept, all, noun]) => `${whole(kept)} of the ${whole(all)} ${noun}`);
  if (left.length) find("#thinning").textContent = `This page has ${left.join(" and ")}. The tables beside it have all.`;
  if (!columns.length) find("#thinning").textContent = "No run has a number in its results.";
}

showOutcome();
find("#choices").append(...sweep.columns.map((name, column) => {
  const button = html("button", { type: "button", "aria-pressed": chosen.has(column) }, name);
  button.addEventListener("click", () => {
    if (!chosen.delete(column)) chosen.add(column);
    button.setAttribute("aria-pressed", chosen.has(column));
    draw();
  });
  return button;
}));
view.lines = varied.find((path) => path !== view.x && path.values.length <= COLOURS.length);
holdOthers();
await loadPlotly();
await draw();
