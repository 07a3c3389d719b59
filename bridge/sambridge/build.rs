//! Takes plotly.js from the crate that ships it, and compresses it for the report's page.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "report")]
    {
        // The crate hands out script elements, of which the others hold MathJax.
        let elements = plotly::Plot::offline_js_sources();
        let script = elements.split("</script>").find(|element| element.contains("* plotly.js v"));
        let (_, script) = script.and_then(|element| element.split_once('>')).expect("plotly.js");
        let packed = miniz_oxide::deflate::compress_to_vec_zlib(script.as_bytes(), 6);
        let folder = std::path::PathBuf::from(std::env::var_os("OUT_DIR").expect("set by cargo"));
        std::fs::write(folder.join("plotly.js.zlib"), packed).expect("a writable OUT_DIR");
    }
}
