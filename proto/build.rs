//! Compiles the `.proto` files with protox, so that no `protoc` is needed.

use std::error::Error;
use std::path::PathBuf;

use prost::Message;

const FILES: [&str; 2] = ["abstract_model.proto", "model_host.proto"];

fn main() -> Result<(), Box<dyn Error>> {
    FILES.iter().for_each(|file| println!("cargo::rerun-if-changed={file}"));
    let mut descriptors = protox::compile(FILES, ["."])?;
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;

    // The stream's frames pass through tonic as bytes: they are read and written in place, by the
    // same code as on shared memory.
    let services = descriptors.file.iter_mut().flat_map(|file| &mut file.service);
    for method in services.flat_map(|service| &mut service.method) {
        if method.client_streaming() {
            method.input_type = Some(".raw.Frame".into());
            method.output_type = Some(".raw.Frame".into());
        }
    }
    // Our own `Value` takes its place, with the kinds that are generated for a copy of it.
    for messages in descriptors.file.iter_mut().map(|file| &mut file.message_type) {
        if let Some(mut copy) = messages.iter().find(|message| message.name() == "Value").cloned() {
            copy.name = Some("KnownValue".into());
            messages.push(copy);
        }
    }
    // The copy has no place in the source, from which comments would be taken.
    descriptors.file.iter_mut().for_each(|file| file.source_code_info = None);
    tonic_prost_build::configure()
        .build_transport(false)
        .emit_rerun_if_changed(false)
        .btree_map(".")
        .extern_path(".raw.Frame", "crate::RawFrame")
        .extern_path(".sambridge.v1.Value", "crate::Value")
        .compile_fds(descriptors)?;
    Ok(())
}
