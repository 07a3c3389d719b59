// What every page begins with. What comes from a run is only ever set as text, never as markup.

const find = (selector) => document.querySelector(selector);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = (text) => html("p", { class: "note" }, text);

const whole = (number) => number.toLocaleString("en-US");
const swatch = (colour) => html("span", { class: "swatch", style: `background: ${colour}` });

// plotly.js reads a few tags in any text that it is given.
const inert = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

async function loadPlotly() {
  const text = atob(find("#plotly").textContent);
  const packed = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) packed[at] = text.charCodeAt(at);
  const source = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  document.head.append(html("script", {}, await new Response(source).text()));
}
