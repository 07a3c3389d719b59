// Draws the diagram, which the run has laid out.

function arrowPath(points) {
  const middle = (a, b) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
  const bends = points.slice(1, -1).map((point, at) => `Q${point} ${middle(point, points[at + 2])}`);
  return `M${points[0]} L${middle(points[0], points[1])} ${bends.join(" ")} L${points.at(-1)}`;
}

function box(node, onPick) {
  const { kind, x, y, width, height } = node;
  const [left, top] = [x - width / 2, y - height / 2];
  const frame = svg("rect", { x: left, y: top, width, height, rx: kind === "port" ? 11 : 7 });
  if (kind === "atomic") {
    frame.style.stroke = colourOf(node.host);
    frame.style.fill = `color-mix(in srgb, ${colourOf(node.host)} 9%, white)`;
  }
  const place = kind === "coupled" ? { x: left + 8, y: top + 12 } : { x, y: node.caption ? y - 8 : y };
  const failed = node.path === run.error?.model ? " failed" : "";
  const group = svg(
    "g",
    { class: kind + failed },
    svg("title", {}, node.path),
    frame,
    svg("text", { ...place, class: "name" }, node.name),
    svg("text", { x, y: y + 10, class: "caption" }, node.caption ?? ""),
  );
  if (kind !== "port") group.addEventListener("click", () => onPick(node.path));
  return group;
}

function drawDiagram(onPick) {
  const { nodes, edges, notes } = run.diagram;
  const head = svg(
    "marker",
    { id: "head", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" },
    svg("path", { d: "M0 0 L8 4 L0 8 Z", fill: "#8793a1" }),
  );
  const boxes = (coupled) =>
    nodes.filter((node) => (node.kind === "coupled") === coupled).map((node) => box(node, onPick));
  const drawing = svg(
    "svg",
    { role: "img", "aria-label": "The models and their couplings" },
    head,
    ...boxes(true),
    ...edges.map(({ points }) => svg("path", { class: "arrow", d: arrowPath(points) })),
    ...edges.filter((edge) => edge.label).map(({ x, y, label }) => svg("text", { x, y, class: "label" }, label)),
    ...boxes(false),
  );
  find("#structure .canvas").append(drawing);
  const { x, y, width, height } = drawing.getBBox();
  drawing.setAttribute("viewBox", `${x - 6} ${y - 6} ${width + 12} ${height + 12}`);
  // It shrinks to fit while it stays legible, and then scrolls.
  drawing.style.width = `clamp(${0.6 * width}px, 100%, ${1.15 * width + 12}px)`;

  const local = nodes.some((node) => node.kind === "atomic" && node.host == null) ? [null] : [];
  const entry = (host) =>
    html("span", {}, swatch(colourOf(host)), host == null ? "the run's process" : `host ${host}`);
  find(".legend").append(...[...local, ...hosts].map(entry));
  const advice = notes.length ? ["sambridge graph prints the whole."] : [];
  find("#structure .note").textContent = [...notes, ...advice].join(" ");
}
