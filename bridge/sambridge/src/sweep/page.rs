//! The page that plots a sweep's results against what was varied.

use super::overview::Overview;
use crate::write::page::html;

pub(super) fn render(overview: &Overview) -> String {
    let data = serde_json::to_string(overview).expect("its keys are strings");
    html::frame(include_str!("page.html"), include_str!("page.js"), &data)
}
