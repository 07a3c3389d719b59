//! Feeds every decoder whatever the fuzzer thinks of. The first byte picks the decoder.
#![no_main]

use sambridge::{Launcher, Scenario, Type, Value};
use sambridge_rpc::fuzz;

const MODELS: &str = r#"
    inputs = ["in"]
    outputs = ["out"]
    models.g = { type = "Generator", params = { period = 1 } }
    models.c = { inputs = { in = "float" }, models.t.type = "Transducer" }
"#;

/// Changes a sound frame, which reaches deep into a session at once.
fn overlay(mut sound: Vec<u8>, changes: &[u8]) -> Vec<u8> {
    for change in changes.chunks_exact(3) {
        let place = usize::from(u16::from_le_bytes([change[0], change[1]])) % sound.len();
        sound[place] = change[2];
    }
    sound
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, bytes)) = input.split_first() else { return };
    let text = String::from_utf8_lossy(bytes);
    match choice % 7 {
        0 => drop(fuzz::operations(bytes)),
        1 => drop(fuzz::operations(&overlay(fuzz::sound_frame(), bytes))),
        2 => drop(fuzz::outcomes(bytes)),
        3 => {
            let sound = fuzz::operations(&fuzz::sound_frame()).expect("the frame is sound");
            drop(fuzz::outcomes(&overlay(sound, bytes)));
        }
        4 => drop(fuzz::shared_memory(bytes)),
        5 => {
            let mut scenario = Scenario::parse(MODELS, "fuzz.toml").expect("the scenario is sound");
            scenario.set("couplings", Value::list(text.split('\n'))).expect("the key exists");
            drop(Launcher::new().prepare(&scenario));
        }
        _ => {
            if let Ok(ty) = text.parse::<Type>() {
                assert_eq!(ty.to_string().parse::<Type>().expect("its own text"), ty);
            }
        }
    }
});
