//! Compiles the C++ models. cxx-build finds the SDK's headers through the dependency on it.

fn main() {
    cxx_build::bridge("src/ffi.rs")
        .file("src/models.cpp")
        .std("c++17")
        .warnings_into_errors(true)
        .compile("models");
    println!("cargo::rerun-if-changed=src");
}
