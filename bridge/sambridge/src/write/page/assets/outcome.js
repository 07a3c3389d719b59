// The parts that do not change: the error, the figures, the results, the wall time and the output.

function showHeader() {
  const { title, error, ended, progress, counts, pacing, watch, resumed } = run;
  document.title = `${title} · sambridge`;
  find("h1").textContent = title;
  find("footer").textContent = `Written by sambridge ${run.version}. Plots by plotly.js (MIT license).`;
  let status = ended ? `Ended early: ${ended}.` : "The run is complete.";
  if (error) {
    find("#error").hidden = false;
    find("#error h2").textContent = error.interrupted ? "The run was interrupted" : "The run failed";
    find("#error pre").textContent = error.text;
    status = "This is what happened until then.";
  }
  const since = resumed == null ? "" : ` Resumed at t = ${resumed}: earlier messages are not shown.`;
  find("#status").textContent = status + since + (watch.length ? ` Watched: ${watch.join(", ")}.` : "");
  const figures = [
    progress && ["time reached", `${Number(progress.time.toPrecision(9))} ${run.calendar?.unit ?? ""}`.trim()],
    progress && dates && ["date", dateOf(progress.time)],
    counts && ["events", whole(counts.events)],
    ["messages", whole(counts?.messages ?? run.messages.count)],
    progress && ["cycles", whole(progress.cycles)],
    progress && ["wall time", duration(progress.seconds)],
    pacing && ["live inputs", whole(pacing.inputs)],
    pacing && ["late cycles", whole(pacing.late)],
    pacing && ["worst lateness", duration(pacing.worst)],
  ];
  const figure = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  find("#figures").append(...figures.filter(Boolean).map(figure));
}

function showResults() {
  const place = find("#results .scroll");
  if (!run.results) return place.append(note("The models of a run that was cut short cannot be asked."));
  const { count, listed, copies } = run.results;
  for (const [model, fields] of listed) {
    const row = ([name, value]) =>
      html("tr", {}, name && html("td", {}, name), html("td", { class: "value" }, value));
    place.append(html("h3", {}, model), html("table", {}, ...fields.map(row)));
  }
  for (const [family, more] of copies) place.append(note(`And ${whole(more)} more of ${family}.`));
  if (!count) place.append(note("No model has a result."));
  if (count > listed.length) place.append(note(`And ${whole(count - listed.length)} more.`));
}

function showProfile() {
  const place = find("#profile");
  if (!run.profile) return place.append(note("Nothing was measured."));
  const { busy, bottleneck, models, others } = run.profile;
  const percent = (seconds) => Math.min(100, busy ? (100 * seconds) / busy : 0);
  const total = duration(busy) + (run.pacing ? " not spent waiting for the clock" : "");
  const share = `, with ${percent(bottleneck.seconds).toFixed(0)}% of ${total}. ${bottleneck.advice}`;
  place.append(html("p", { id: "bottleneck" }, "The bottleneck is ", html("b", {}, bottleneck.name), share));

  const number = (text, tag = "td") => html(tag, { class: "number" }, text);
  const heading = (name, where, time, ...rest) =>
    html("tr", {}, html("th", {}, name), html("th", {}, where), number(time, "th"), html("th"),
      ...rest.map((text) => number(text, "th")));
  const row = (name, where, seconds, colour, ...rest) =>
    html("tr", {}, html("td", {}, name), html("td", {}, where), number(duration(seconds)),
      html("td", { class: "bar" }, html("div", { style: `width: ${percent(seconds)}%; background: ${colour}` })),
      ...rest.map((text) => number(text)));
  if (models.length) {
    const rows = models.map(({ model, host, seconds }) => row(model, host ?? "", seconds, colourOf(host), "", "", ""));
    if (others.count) rows.push(row(`${whole(others.count)} more`, "", others.seconds, "#9aa5b1", "", "", ""));
    place.append(html("table", { id: "work" }, heading("model", "host", "work", "", "", ""), ...rows));
  }
  if (run.profile.hosts.length) {
    const rows = run.profile.hosts.map(({ host, transport, seconds, trips, sent, received }) =>
      row(host, transport, seconds, colourOf(host), whole(trips), size(sent), size(received)));
    const top = heading("host", "transport", "waited for", "round trips", "sent", "received");
    place.append(html("table", { id: "traffic" }, top, ...rows));
  }
  const held = run.profile.held.map(([host, why]) =>
    html("li", {}, "Host ", html("b", {}, host), ` was held back: ${why.replaceAll("`", "")}.`));
  if (held.length) place.append(html("ul", { id: "held" }, ...held));
}

function showOutput() {
  for (const { host, first, omitted, last } of run.output) {
    const gap = omitted ? `[${whole(omitted)} lines left out]\n` : "";
    find("#output").append(html("h3", {}, swatch(colourOf(host)), host), html("pre", {}, first, gap, last));
  }
  if (!run.output.length) find("#output").append(note("No host that the run started has printed anything."));
}
