//! Compiles the cxx bridge, and the C++ that joins it to the public headers.

use std::path::PathBuf;

fn main() {
    let root = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    let include = root.join("include");
    cxx_build::CFG.exported_header_dirs.push(&include);
    cxx_build::bridge("src/ffi.rs")
        .files(["adapters", "instance", "model", "value"].map(|name| format!("glue/{name}.cpp")))
        .std("c++17")
        // A user's newer compiler must not stop at a warning.
        .warnings_into_errors(std::env::var_os("SAMBRIDGE_WERROR").is_some())
        .compile("sambridge-glue");
    for path in ["src/ffi.rs", "glue", "include"] {
        println!("cargo::rerun-if-changed={path}");
    }
}
