// Whatever comes from the service enters the page as text, never as markup.
const LISTED = 200;
const LINES = 2000;
const $ = (selector) => document.querySelector(selector);
const isActive = ({ status }) => status === "queued" || status === "running";
const nameOf = ({ workspace, experiment }) => `${workspace}/${experiment}`;
const pathOf = (name) => `workspaces/${name.split("/").map(encodeURIComponent).join("/")}`;
const isPage = (name) => /\.(html|svg)$/.test(name);
const chosen = () => location.hash.slice(1);
let following = new AbortController();
let listed = "";

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function worded({ error, file, line, help }) {
  const place = file && `  --> ${file}${line ? `:${line}` : ""}`;
  return [error, place, help && `  help: ${help}`].filter(Boolean).join("\n");
}

function show(selector, text) {
  Object.assign($(selector), { textContent: text, hidden: !text });
}

async function call(path, options = {}) {
  const headers = { authorization: `Bearer ${sessionStorage.token}`, ...options.headers };
  const answer = await fetch(path, { ...options, headers });
  if (answer.status === 401) sessionStorage.removeItem("token");
  if (!answer.ok) throw new Error(worded(await answer.json()));
  return answer;
}

/** A handler that shows its failure. */
const action = (work) => async (event) => {
  event?.preventDefault();
  show("#trouble", "");
  try {
    await work(event);
  } catch (error) {
    show("#trouble", error.message);
  }
  await refresh().catch(() => {});
};

async function refresh() {
  $("#entrance").hidden = Boolean(sessionStorage.token);
  $("main").hidden = !sessionStorage.token;
  if (!sessionStorage.token) return;
  const all = await (await call("workspaces")).json();
  all.sort((a, b) => (b.started ?? "9").localeCompare(a.started ?? "9"));
  const rows = all.slice(0, LISTED).map((it) => [nameOf(it), it.status]);
  if (listed === (listed = JSON.stringify([rows, chosen()]))) return;
  $("#list").replaceChildren(...rows.map(([name, status]) => element("tr", {},
    element("td", {}, element("a", { href: `#${name}`, ariaCurrent: name === chosen() }, name)),
    element("td", {}, element("span", { className: `status ${status}` }, status)))));
  show("#more", all.length > LISTED ? `and ${all.length - LISTED} older ones` : all.length ? "" : "none yet");
}

function showState(state) {
  const { status, progress, failure, seconds } = state;
  Object.assign($("#status"), { textContent: status, className: `status ${status}` });
  $("#choices").hidden = $("#start").disabled = isActive(state) || status === "done";
  $("#abort").disabled = !isActive(state);
  $("#delete").disabled = isActive(state);
  Object.assign($("progress"), { hidden: !progress?.whole, value: progress?.done / progress?.whole || 0 });
  const of = progress?.whole ? ` of ${progress.whole}` : "";
  const reached = progress?.unit === "runs" ? `${progress.done}${of} runs` : `t = ${progress?.done}${of}`;
  show("#reached", progress ? reached : seconds ? `${seconds.toFixed(2)} s` : "");
  show("#failure", failure ? worded(failure) : "");
}

function addLines(lines) {
  const box = $("#lines");
  const isAtEnd = box.scrollTop + box.clientHeight >= box.scrollHeight - 4;
  box.append(...lines.slice(-LINES).map((line) => `${line}\n`));
  while (box.childNodes.length > LINES) box.firstChild.remove();
  if (isAtEnd) box.scrollTop = box.scrollHeight;
}

/** Reads the events from `last.id` on. Returns whether the experiment has ended. */
async function readEvents(path, last, signal) {
  const answer = await call(`${path}/simulation`, { signal, headers: { "last-event-id": last.id } });
  const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", part; !(part = await reader.read()).done; ) {
    const events = (rest + part.value).split("\n\n");
    const lines = [];
    rest = events.pop();
    for (const event of events) {
      const field = (name) => event.split("\n").find((line) => line.startsWith(name))?.slice(name.length);
      last.id = field("id: ") ?? last.id;
      if (field("event: ") === "line") lines.push(JSON.parse(field("data: ")));
      if (field("event: ") === "state") showState((last.state = JSON.parse(field("data: "))));
    }
    addLines(lines);
  }
  return !isActive(last.state);
}

async function open(path, name) {
  const content = await (await call(path)).blob();
  if (!isPage(name)) {
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    element("a", { href, download: name }).click();
    return setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  const [frame, page] = [element("iframe", { src: "viewer", sandbox: "allow-scripts", title: name }), await content.text()];
  frame.addEventListener("load", () => frame.contentWindow.postMessage(page, "*"), { once: true });
  $("#viewer").replaceChildren(frame);
}

async function follow() {
  following.abort();
  const { signal } = (following = new AbortController());
  const [path, last] = [pathOf(chosen()), { id: "0" }];
  for (const part of ["#lines", "#results", "#viewer"]) $(part).replaceChildren();
  $("#chosen").hidden = true;
  if (!chosen() || !sessionStorage.token) return;
  showState((last.state = await (await call(path)).json()));
  $("#chosen").hidden = false;
  $("#title").textContent = chosen();
  // The service may be restarted meanwhile.
  while (!signal.aborted && !(await readEvents(path, last, signal).catch(() => false))) {
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
  if (signal.aborted) return;
  const { files, results } = await (await call(path)).json();
  const button = (place, name) => {
    const onclick = action(() => open(`${path}/${place}/${encodeURIComponent(name)}`, name));
    return element("button", { onclick }, `${isPage(name) ? "Open" : "Download"} ${name}`);
  };
  const whole = results.filter((name) => !name.includes("/") && name.indexOf(".") > 0);
  const pages = files.filter(isPage);
  $("#results").replaceChildren(...whole.map((it) => button("results", it)), ...pages.map((it) => button("files", it)));
}

const watch = () => void action(follow)();

$("#entrance").onsubmit = action(async ({ target }) => {
  sessionStorage.token = target.token.value.trim();
  target.reset();
  await call("schemas");
  watch();
});
$("#upload").onsubmit = action(async ({ target }) => {
  const name = `${target.workspace.value}/${target.experiment.value}`;
  for (const body of target.files.files) {
    await call(pathOf(name), { method: body.name.toLowerCase().endsWith(".zip") ? "POST" : "PUT", body });
  }
  if (chosen() === name) watch();
  location.hash = name;
});
$("#start").onclick = action(async () => {
  await call(`${pathOf(chosen())}/simulation`, { method: "PUT", body: $("#options").value });
  watch();
});
$("#abort").onclick = action(() => call(`${pathOf(chosen())}/simulation`, { method: "DELETE" }));
$("#delete").onclick = action(async () => {
  if (!confirm(`Delete ${chosen()} with its results?`)) return;
  await call(pathOf(chosen()), { method: "DELETE" });
  location.hash = "";
});
addEventListener("hashchange", watch);
setInterval(() => refresh().catch(() => {}), 1000);
refresh().catch(() => {});
watch();
