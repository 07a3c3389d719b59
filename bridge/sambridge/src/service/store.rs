//! The experiments under `--data`, and their states. Each change is on the disk before anyone hears of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use axum::http::StatusCode;

use super::failure::{Answer, Failure};
use super::folder::{self, Folder, State};
use crate::{Error, ErrorKind, Result};

const FORMAT: u32 = 1;

/// A workspace and an experiment in it.
pub(super) type Key = (String, String);

pub(super) struct Store {
    pub root: PathBuf,
    table: Mutex<Table>,
    started: Condvar,
    /// Held while a type is registered.
    pub registry: Mutex<()>,
    _lock: File,
}

#[derive(Default)]
struct Table {
    states: BTreeMap<Key, State>,
    /// The active ones that no worker has taken, by when they were started.
    waiting: BTreeSet<(Option<String>, Key)>,
}

/// Refuses what cannot be a folder's name, or would need escaping anywhere.
pub(super) fn check_name(name: &str) -> Answer<()> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    if name.starts_with(|it: char| it.is_ascii_alphanumeric())
        && name.len() <= 64
        && name.bytes().all(is_plain)
    {
        return Ok(());
    }
    Err(Failure::refusal(format!("{name:?} cannot be a name"))
        .help("a name has up to 64 letters, digits, `.`, `_` and `-`, and begins with a letter or a digit"))
}

/// The names in a folder, which need not exist.
pub(super) fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names =
        Vec::from_iter(entries.filter_map(|entry| entry.file_name().into_string().ok()));
    names.sort();
    names
}

fn missing((workspace, name): &Key) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, format!("there is no experiment `{workspace}/{name}`"))
}

impl Store {
    pub fn open(data: &Path) -> Result<Self> {
        let refusal = |why: &str| Error::invalid(format!("`{}` {why}", data.display()));
        let failed = |error| {
            Error::new(ErrorKind::Io, format!("`{}` cannot be used: {error}", data.display()))
        };
        let root = fs::create_dir_all(data).and_then(|()| data.canonicalize()).map_err(failed)?;
        let (format, is_ours) =
            (root.join("format"), |name: &String| ["lock", "format.new"].contains(&&**name));
        if !format.exists() && !names(&root).iter().all(is_ours) {
            return Err(
                refusal("holds files, and is not a service's").with_help("name a new folder")
            );
        }
        let lock = File::create(root.join("lock")).map_err(failed)?;
        super::insist(|| lock.try_lock()).map_err(|_| refusal("is in use by another service"))?;
        if !format.exists() {
            folder::write(&format, &FORMAT).map_err(failed)?;
        }
        if folder::read::<u32>(&format).map_err(failed)? != FORMAT {
            return Err(refusal("has been written by a later release"));
        }
        let (table, started, registry) = Default::default();
        let store = Self { root, table, started, registry, _lock: lock };
        folder::remove(&store.scratch())
            .and_then(|()| fs::create_dir(store.scratch()))
            .map_err(failed)?;
        for workspace in names(&store.root.join("workspaces")) {
            for name in names(&store.root.join("workspaces").join(&workspace)) {
                let key = (workspace.clone(), name);
                let path = store.folder(&key).state();
                match folder::read(&path) {
                    Ok(state) => store.table().put(key, state),
                    Err(error) => eprintln!("warning: `{}` is left out: {error}", path.display()),
                }
            }
        }
        Ok(store)
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        crate::lock(&self.table)
    }

    /// For uploads that are not whole yet, and what is being deleted.
    pub fn scratch(&self) -> PathBuf {
        self.root.join("scratch")
    }

    pub fn schemas(&self) -> PathBuf {
        self.root.join("schemas")
    }

    pub fn folder(&self, (workspace, name): &Key) -> Folder {
        Folder(self.root.join("workspaces").join(workspace).join(name))
    }

    pub fn get(&self, key: &Key) -> Answer<State> {
        self.table().states.get(key).cloned().ok_or_else(|| missing(key))
    }

    pub fn all(&self) -> BTreeMap<Key, State> {
        self.table().states.clone()
    }

    /// Changes an experiment and its folder, which nobody else does meanwhile. Only with `creates` may it be new.
    pub fn change(
        &self,
        key: &Key,
        creates: bool,
        change: impl FnOnce(&mut State, &Folder) -> Answer<()>,
    ) -> Answer<State> {
        let (mut table, folder) = (self.table(), self.folder(key));
        let before = table.states.get(key).cloned().or(creates.then(State::default));
        let before = before.ok_or_else(|| missing(key))?;
        let mut state = before.clone();
        change(&mut state, &folder)?;
        folder::write(&folder.state(), &state)?;
        if before.status.is_active() && state.status.is_active() {
            table.states.insert(key.clone(), state.clone());
        } else {
            table.waiting.remove(&(before.started, key.clone()));
            table.put(key.clone(), state.clone());
            self.started.notify_one();
        }
        Ok(state)
    }

    /// `allow` may refuse that.
    pub fn delete(&self, key: &Key, allow: impl FnOnce(&State) -> Answer<()>) -> Answer<()> {
        let bin = tempfile::tempdir_in(self.scratch())?;
        let mut table = self.table();
        allow(table.states.get(key).ok_or_else(|| missing(key))?)?;
        fs::rename(self.folder(key).0, bin.path().join("it"))?;
        table.states.remove(key);
        Ok(())
    }

    /// Waits for an active experiment that no worker has taken.
    pub fn next(&self) -> Key {
        let waited = self.started.wait_while(self.table(), |table| table.waiting.is_empty());
        let first = waited.unwrap_or_else(PoisonError::into_inner).waiting.pop_first();
        first.expect("it has been waited for").1
    }
}

impl Table {
    fn put(&mut self, key: Key, state: State) {
        self.waiting.extend(state.status.is_active().then(|| (state.started.clone(), key.clone())));
        self.states.insert(key, state);
    }
}
