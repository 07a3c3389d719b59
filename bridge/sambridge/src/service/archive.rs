//! An experiment's files as a zip.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use axum::http::StatusCode;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::failure::{Answer, Failure};
use super::request::check_path;

const ENTRIES: usize = 10_000;
/// The command may be Python, which imports from the folder that it is started in.
const CODE: [&str; 10] = ["py", "pyc", "pyw", "pth", "so", "fmu", "ssp", "ssd", "jar", "class"];

pub(super) fn too_large(what: &str, limit: u64) -> Failure {
    Failure::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("{what} is larger than the limit of {limit} MiB"),
    )
}

/// Unpacks at most `limit` MiB into an empty folder. It makes only plain files and their folders.
pub(super) fn unpack(archive: File, folder: &Path, limit: u64, allow_code: bool) -> Answer<()> {
    let unreadable = |error: &dyn std::fmt::Display| {
        Failure::refusal(format!("the upload is no sound zip: {error}"))
    };
    let mut archive = ZipArchive::new(io::BufReader::new(archive)).map_err(|it| unreadable(&it))?;
    if archive.len() > ENTRIES {
        let error = format!("the upload has more files than the limit of {ENTRIES}");
        return Err(Failure::new(StatusCode::PAYLOAD_TOO_LARGE, error));
    }
    let mut room = limit.saturating_mul(1 << 20);
    for position in 0..archive.len() {
        let entry = archive.by_index(position).map_err(|it| unreadable(&it))?;
        // Windows has written either kind of slash.
        let name = entry.name().map_err(|it| unreadable(&it))?.replace('\\', "/");
        check_path(&name)?;
        let ending = name.rsplit_once('.').map(|it| it.1.to_lowercase()).unwrap_or_default();
        if entry.is_symlink() {
            return Err(
                Failure::refusal(format!("`{name}` is a link")).help("upload the file itself")
            );
        } else if !allow_code && CODE.contains(&&*ending) {
            let refusal = format!("`{name}` is code, and this service allows none");
            return Err(Failure::refusal(refusal).help(
                "whoever starts it can offer models with `--hosts`, or pass `--allow-code`",
            ));
        } else if name.ends_with('/') {
            continue;
        }
        let is_program = allow_code && entry.unix_mode().is_some_and(|mode| mode & 0o100 != 0);
        let (path, mode) = (folder.join(&name), if is_program { 0o755 } else { 0o644 });
        // The size that an archive states need not be true.
        let written = fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| {
            let mut file = File::options().write(true).create_new(true).mode(mode).open(&path)?;
            let written = io::copy(&mut entry.take(room.saturating_add(1)), &mut file)?;
            file.sync_all().map(|()| written)
        });
        let written = written.map_err(|error| match error.kind() {
            io::ErrorKind::StorageFull => error.into(),
            _ => Failure::refusal(format!("`{name}` cannot be unpacked: {error}")),
        })?;
        room = room
            .checked_sub(super::folder::weight(&(name.into(), written)))
            .ok_or_else(|| too_large("what the upload unpacks to", limit))?;
    }
    Ok(())
}

/// Each of `files` lies below `root`.
pub(super) fn pack(root: &Path, files: &[PathBuf]) -> crate::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for path in files {
        let mut add = || {
            let mut file = File::open(path)?;
            let mode = file.metadata()?.permissions().mode();
            let options =
                SimpleFileOptions::default().unix_permissions(mode).compression_level(Some(1));
            archive
                .start_file(path.strip_prefix(root).unwrap_or(path).to_string_lossy(), options)?;
            io::copy(&mut file, &mut archive)
        };
        add().map_err(|error| crate::read::text::unreadable(path, &error))?;
    }
    let packed = archive.finish().map_err(|error| crate::read::text::unreadable(root, &error))?;
    Ok(packed.into_inner())
}
