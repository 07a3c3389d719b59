//! The files that a sweep's runs are known to read, so that no table has rows of two versions of them.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::read::text;
use crate::{Error, Result, Scenario};

/// Each one's digest, by its path from the scenario's folder, so that a study can be moved.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Sources(BTreeMap<PathBuf, String>);

/// Notices a change at the cost of a `stat` for each file.
pub(super) struct Watch(Vec<(PathBuf, String, Stamp)>);

type Stamp = Option<(SystemTime, u64)>;

fn digest(path: &Path) -> Result<String> {
    let read = || {
        let (mut file, mut digest, mut buffer) = (File::open(path)?, Xxh3::new(), vec![0; 1 << 16]);
        while let length @ 1.. = file.read(&mut buffer)? {
            digest.update(&buffer[..length]);
        }
        Ok(format!("{:016x}", digest.digest()))
    };
    read().map_err(|error: std::io::Error| text::unreadable(path, &error))
}

impl Sources {
    pub fn of(
        scenarios: impl Iterator<Item = Scenario>,
        folder: &Path,
        inputs: Option<&Path>,
    ) -> Result<Self> {
        let mut paths = BTreeSet::from_iter(inputs.map(Path::to_owned));
        for scenario in scenarios {
            paths.extend(scenario.files().into_iter().map(|file| file.1).filter(|it| it.is_file()));
            let hosts = scenario.spec().into_iter().flat_map(|spec| spec.hosts.into_values());
            paths.extend(hosts.flat_map(|host| host.spec.programs()));
        }
        Self::of_paths(paths, folder)
    }

    /// Those that Python hosts have put into a listing, as `_sources.py` does.
    pub fn listed(listing: &Path, folder: &Path) -> Result<Self> {
        let bytes = std::fs::read(listing).map_err(|error| text::unreadable(listing, &error))?;
        let paths = bytes.split(|&byte| byte == 0).map(|path| OsStr::from_bytes(path).into());
        Self::of_paths(paths.filter(|path: &PathBuf| path.is_file()).collect(), folder)
    }

    fn of_paths(paths: BTreeSet<PathBuf>, folder: &Path) -> Result<Self> {
        let entry = |path: PathBuf| {
            if !path.is_file() && path.exists() {
                return Err(Error::invalid(format!(
                    "`{}` is no plain file, and every run has to read it",
                    path.display()
                )));
            }
            let path = std::path::absolute(&path).unwrap_or(path);
            Ok((path.strip_prefix(folder).unwrap_or(&path).into(), digest(&path)?))
        };
        paths.into_iter().map(entry).collect::<Result<_>>().map(Self)
    }

    pub fn difference(&self, earlier: &Self) -> Option<String> {
        let mut paths = self.0.keys().chain(earlier.0.keys());
        let other = paths.find(|path| self.0.get(*path) != earlier.0.get(*path))?;
        Some(format!("`{}` has changed", other.display()))
    }

    /// The same files as they are now, without those that have gone.
    pub fn anew(&self, folder: &Path) -> Self {
        let entry = |path: &PathBuf| Some((path.clone(), digest(&folder.join(path)).ok()?));
        Self(self.0.keys().filter_map(entry).collect())
    }

    pub fn watch(all: [&Self; 2], folder: &Path) -> Result<Watch> {
        let files = all.into_iter().flat_map(|it| &it.0);
        let files = files.map(|(path, digest)| (folder.join(path), digest.clone(), None));
        let mut watch = Watch(files.collect());
        watch.check().map(|()| watch)
    }
}

impl Watch {
    pub fn check(&mut self) -> Result<()> {
        for (path, expected, seen) in &mut self.0 {
            let stamp = path.metadata().and_then(|file| Ok((file.modified()?, file.len()))).ok();
            if (stamp.is_none() || stamp != *seen) && digest(path)? != *expected {
                return Err(Error::invalid(format!(
                    "`{}` has changed since the sweep began",
                    path.display()
                ))
                .with_help("put it back to go on, or sweep into another folder"));
            }
            *seen = stamp;
        }
        Ok(())
    }
}
