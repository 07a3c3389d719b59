//! Puts a page together from its parts.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

const FRAME: &str = include_str!("assets/frame.html");
const STYLE: &str = include_str!("assets/page.css");
const BASE: &str = include_str!("assets/base.js");
const BODY: &str = include_str!("assets/run.html");
const SCRIPTS: [&str; 5] = [
    include_str!("assets/elements.js"),
    include_str!("assets/diagram.js"),
    include_str!("assets/outcome.js"),
    include_str!("assets/charts.js"),
    include_str!("assets/explorer.js"),
];
static PLOTLY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/plotly.js.zlib"));

/// The page of one run.
pub(super) fn render(data: &serde_json::Value) -> String {
    frame(BODY, &SCRIPTS.join("\n"), &data.to_string())
}

/// Any page that loads nothing from elsewhere. Its script comes after `base.js`, and `data` is JSON.
pub(crate) fn frame(body: &str, script: &str, data: &str) -> String {
    FRAME
        .replacen("{{style}}", STYLE, 1)
        .replacen("{{body}}", body, 1)
        .replacen("{{script}}", &[BASE, script].join("\n"), 1)
        .replacen("{{plotly}}", &STANDARD.encode(PLOTLY), 1)
        // With no `<` in it, nothing that a model says can end the element that holds the data.
        .replacen("{{data}}", &data.replace('<', "\\u003c"), 1)
}
