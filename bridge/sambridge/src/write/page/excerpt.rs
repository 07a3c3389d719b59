//! The beginning of something that may be very long.

use crate::Value;
use crate::write::trace::Json;

pub(super) fn of_text(text: &str, bytes: usize) -> String {
    match text.len() <= bytes {
        true => text.into(),
        false => format!("{}…", &text[..text.floor_char_boundary(bytes)]),
    }
}

/// The value as a trace shows it. Writing stops at the limit, so a large array costs little.
pub(super) fn of_value(value: &Value, bytes: usize) -> String {
    // With room for one more character, which shows that there is more.
    let mut buffer = std::io::Cursor::new(vec![0; bytes + 4].into_boxed_slice());
    let _ = serde_json::to_writer(&mut buffer, &Json(value));
    of_text(&String::from_utf8_lossy(&buffer.get_ref()[..buffer.position() as usize]), bytes)
}
