//! Puts the page together from its parts.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

const PAGE: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/page.css");
const SCRIPTS: [&str; 5] = [
    include_str!("assets/elements.js"),
    include_str!("assets/diagram.js"),
    include_str!("assets/outcome.js"),
    include_str!("assets/charts.js"),
    include_str!("assets/explorer.js"),
];
static PLOTLY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/plotly.js.zlib"));

pub(super) fn render(data: &serde_json::Value) -> String {
    // With no `<` in it, nothing that a model says can end the element that holds the data.
    let data = data.to_string().replace('<', "\\u003c");
    PAGE.replacen("{{style}}", STYLE, 1)
        .replacen("{{script}}", &SCRIPTS.join("\n"), 1)
        .replacen("{{plotly}}", &STANDARD.encode(PLOTLY), 1)
        .replacen("{{data}}", &data, 1)
}
