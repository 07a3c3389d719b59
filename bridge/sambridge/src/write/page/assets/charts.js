// The timeline and the plots, which share their range of time.

const TIMELINE_PORTS = 40;
const LEFT_MARGIN = 150;

// As text, since plotly.js would read a number in the browser's own zone.
const onAxis = (time) => (dates && time !== null ? dateOf(time) : time);
const WHEN = dates ? "%{x|%Y-%m-%d %H:%M:%S}" : "t = %{x}";

async function chart(place, traces, { height, yaxis, range, onZoom }) {
  const axis = { gridcolor: "#eef1f4", zeroline: false };
  const layout = {
    height,
    margin: { l: LEFT_MARGIN, r: 12, t: 4, b: dates ? 34 : 22 },
    font: { family: getComputedStyle(place).fontFamily, size: 11, color: "#5f6b7a" },
    showlegend: false,
    hovermode: "closest",
    xaxis: {
      ...axis,
      type: dates ? "date" : "linear",
      range: range.map(onAxis),
      ticksuffix: run.calendar && !dates ? ` ${inert(run.calendar.unit)}` : "",
    },
    yaxis: { ...axis, fixedrange: true, ...yaxis },
  };
  const isNew = !place.layout;
  place.style.height = `${height}px`;
  const config = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };
  await Plotly.react(place, traces, layout, config);
  if (!isNew) return;
  place.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) onZoom(place.layout.xaxis.range.map(fromAxis));
  });
  place.on("plotly_doubleclick", () => onZoom(null));
}

// One lane for each port that has a message among `rows`.
function drawTimeline(rows, view) {
  const { ports } = run.messages;
  const present = [...new Set(rows.map((row) => row[1]))];
  present.sort((a, b) => ports[a].name.localeCompare(ports[b].name, "en", { numeric: true }));
  const shown = present.slice(0, TIMELINE_PORTS);
  const lanes = new Map(shown.map((port, lane) => [port, { lane, x: [], y: [], text: [] }]));
  // Marks that would fall on the same spot of the screen are drawn once.
  const [from, to] = view.range;
  const spot = (to - from) / 3000;
  for (const [time, port, value] of rows) {
    const marks = lanes.get(port);
    if (!marks || time < from || time > to || time - marks.x.at(-2) < spot) continue;
    const text = inert(value.length > 80 ? `${value.slice(0, 80)}…` : value);
    // As pieces of one line, which draws far faster than as many markers.
    marks.x.push(time, time, null);
    marks.y.push(marks.lane - 0.3, marks.lane + 0.3, null);
    marks.text.push(text, text, "");
  }
  const traces = [...lanes].map(([port, { x, y, text }]) => ({
    x: x.map(onAxis), y, text,
    mode: "lines",
    line: { color: portColour(ports[port]), width: 2, simplify: false },
    hovertemplate: `${WHEN}<br>%{text}<extra></extra>`,
  }));
  const label = ({ name }) => inert(name.length > 24 ? `…${name.slice(-23)}` : name);
  const yaxis = {
    range: [Math.max(shown.length, 1) - 0.5, -0.5],
    tickvals: shown.map((_, lane) => lane),
    ticktext: shown.map((port) => label(ports[port])),
    ticklabelstandoff: 6,
  };
  const hidden = present.length - shown.length;
  find("#timeline-note").textContent = hidden ? `${whole(hidden)} more ports: search to see them.` : "";
  return chart(find("#timeline"), traces, { ...view, yaxis, height: (dates ? 46 : 34) + 22 * Math.max(shown.length, 1) });
}

function drawCurve(place, { port, times, numbers, spreads }, view) {
  const color = portColour(run.messages.ports[port]);
  // The range of the numbers in view, with the one that holds at its left edge.
  const [from, to] = view.range;
  const first = Math.max(times.findLastIndex((time) => time < from), 0);
  const end = times.findLastIndex((time) => time <= to) + 1;
  const seen = numbers.slice(first, Math.max(end, first + 1));
  const extremes = spreads?.slice(first, Math.max(end, first + 1)).flat() ?? seen;
  const [low, high] = [Math.min(...extremes), Math.max(...extremes)];
  const margin = 0.12 * (high - low || Math.abs(high) || 1);
  const trace = {
    x: times.slice(first, end + 1).map(onAxis),
    y: numbers.slice(first, end + 1),
    mode: seen.length <= 60 ? "lines+markers" : "lines",
    // A message holds until the next one.
    line: { color, width: 1.5, shape: "hv" },
    marker: { color, size: 5 },
    hovertemplate: `${WHEN}<br>%{y}<extra></extra>`,
  };
  const yaxis = { range: [low - margin, high + margin], nticks: 5, ticklabelstandoff: 6 };
  const edge = (side) => ({
    x: trace.x,
    y: spreads.slice(first, end + 1).map((spread) => spread[side]),
    mode: "lines",
    line: { width: 0, shape: "hv" },
    fill: side ? "tonexty" : "none",
    fillcolor: `${color}30`,
    hoverinfo: "skip",
  });
  const band = spreads ? [edge(0), edge(1)] : [];
  return chart(place, [...band, trace], { ...view, yaxis, height: dates ? 132 : 120 });
}
