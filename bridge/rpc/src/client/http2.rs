//! The little of HTTP/2 that a run has to know, and that its gRPC library does not tell.

pub(super) const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
pub(super) const EMPTY_SETTINGS: &[u8] = &[0, 0, 0, SETTINGS, 0, 0, 0, 0, 0];
pub(super) const SETTINGS_ACKNOWLEDGED: &[u8] = &[0, 0, 0, SETTINGS, 1, 0, 0, 0, 0];
pub(super) const PING_ACKNOWLEDGED: &[u8] = &[0, 0, 8, PING, 1, 0, 0, 0, 0];

const SETTINGS: u8 = 4;
const PING: u8 = 6;
const GOAWAY: u8 = 7;
const HEADER_BYTES: usize = 9;
const KEPT_BYTES: usize = 256;

/// What gRPC's libraries for C, Go and Java write into a GOAWAY when the whole server stops.
const STOPPING: [&str; 4] = ["shutdown", "cancelling all calls", "graceful_stop", "app_requested"];

/// What a server says about the connection itself.
pub(super) enum Notice<'a> {
    Settings,
    Ping(&'a [u8]),
    /// It ends this connection. `stays` is false after an error, or if it says that it stops.
    GoAway {
        stays: bool,
    },
}

/// Finds the notices among the frames that a server sends.
#[derive(Default)]
pub(super) struct Scanner {
    /// The current frame's header, and the start of its payload if that matters.
    kept: Vec<u8>,
    /// How much of the payload is still to come.
    left: usize,
}

impl Scanner {
    pub fn scan(&mut self, mut bytes: &[u8], mut notice: impl FnMut(Notice<'_>)) {
        loop {
            if let missing @ 1.. = HEADER_BYTES.saturating_sub(self.kept.len()) {
                let (part, rest) = bytes.split_at(missing.min(bytes.len()));
                self.kept.extend_from_slice(part);
                let [high, middle, low, _, _, _, _, _, _] = self.kept[..] else { return };
                (bytes, self.left) = (rest, u32::from_be_bytes([0, high, middle, low]) as usize);
            }
            let (part, rest) = bytes.split_at(self.left.min(bytes.len()));
            let (kind, acknowledges) = (self.kept[3], self.kept[4] & 1 != 0);
            if matches!(kind, PING | GOAWAY) {
                self.kept.extend(part.iter().take(KEPT_BYTES - self.kept.len()));
            }
            (bytes, self.left) = (rest, self.left - part.len());
            if self.left > 0 {
                return;
            }
            match (kind, &self.kept[HEADER_BYTES..]) {
                (SETTINGS, _) if !acknowledges => notice(Notice::Settings),
                (PING, payload) if !acknowledges => notice(Notice::Ping(payload)),
                (GOAWAY, [_, _, _, _, 0, 0, 0, 0, why @ ..]) => {
                    let why = String::from_utf8_lossy(why).to_lowercase();
                    notice(Notice::GoAway {
                        stays: !STOPPING.iter().any(|word| why.contains(word)),
                    });
                }
                // gRPC's C library, and so grpcio, gives this harmless reason the code of an error.
                (GOAWAY, why) => {
                    notice(Notice::GoAway { stays: why.ends_with(b"connection idle") })
                }

                _ => {}
            }
            self.kept.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notices_are_found_however_the_bytes_are_cut() {
        let frame = |kind, payload: &[u8]| {
            [&(payload.len() as u32).to_be_bytes()[1..], &[kind, 0, 0, 0, 0, 0], payload].concat()
        };
        let goaway =
            |code, why: &[u8]| frame(GOAWAY, &[&[0, 0, 0, 1, 0, 0, 0, code], why].concat());
        let bytes = [
            EMPTY_SETTINGS,
            SETTINGS_ACKNOWLEDGED,
            &frame(0, &goaway(0, b"within data")),
            &frame(PING, b"12345678"),
            &goaway(0, &[b'x'; 300]),
            &goaway(0, b"Server shutdown"),
            &goaway(2, b""),
        ];
        for size in 1..40 {
            let (mut scanner, mut found) = (Scanner::default(), Vec::new());
            for part in bytes.concat().chunks(size) {
                scanner.scan(part, |notice| {
                    found.push(match notice {
                        Notice::Settings => "settings".into(),
                        Notice::Ping(payload) => String::from_utf8_lossy(payload).into_owned(),
                        Notice::GoAway { stays } => stays.to_string(),
                    })
                });
            }
            assert_eq!(found, ["settings", "12345678", "true", "false", "false"]);
        }
    }
}
