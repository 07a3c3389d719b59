//! The `[hosts]` tables of a scenario.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use super::document::{At, Entry, Mistake, Node};
use super::keys::check_keys;
use crate::{Credentials, Error, HostSpec, Scenario, Value, oversight};

/// The keys of which a host has at most one.
pub(crate) const HOST_KINDS: &[&str] = &["command", "python", "java", "address"];
/// Before its name, the subject of the error for a host that is not there.
pub(crate) const UNDECLARED: &str = "hosts.";
const HOST_KEYS: &[&str] = &[
    "command",
    "python",
    "java",
    "address",
    "interpreter",
    "launch",
    "wait",
    "deadline",
    "silence",
    "token_file",
    "tls_ca",
    "tls_cert",
    "tls_key",
    "tls_name",
];

/// Whether `key` goes with a host of the given kind, which is empty for the built-in one.
pub(crate) fn suits(key: &str, kind: &str) -> bool {
    match key {
        "interpreter" => kind == "python" || kind == "java",
        "launch" => kind != "address",
        "token_file" | "tls_ca" | "tls_cert" | "tls_key" | "tls_name" => kind == "address",
        _ => !HOST_KINDS.contains(&key) || key == kind,
    }
}

impl HostSpec {
    /// The host that a map of a scenario's keys describes, for the bindings.
    #[doc(hidden)]
    pub fn from_keys(name: &str, keys: &Value, folder: &Path) -> crate::Result<Self> {
        let at = At::File(0);
        let table = Entry { key: name.into(), node: Node::from_value(keys, &at), at };
        read(&table, folder).map(|host| host.spec).map_err(|(_, error)| error)
    }
}

pub(crate) struct HostEntry {
    pub spec: HostSpec,
    /// Where it says what to start or reach.
    pub at: At,
    pub is_the_operators: bool,
}

/// Those that a service offers to its experiments.
pub(super) fn of_the_operator() -> Result<BTreeMap<String, HostEntry>, Mistake> {
    oversight::hosts_file()
        .map_or(Ok(BTreeMap::new()), |file| read_file(&file).map_err(|it| (At::Stated, it)))
}

/// The `[hosts]` of a file.
pub(crate) fn read_file(file: &Path) -> crate::Result<BTreeMap<String, HostEntry>> {
    let file = Scenario::load(file)?;
    let host = |entry: &Entry| {
        let HostEntry { spec, .. } = read(entry, &file.folder)?;
        Ok((entry.key.clone(), HostEntry { spec, at: At::Stated, is_the_operators: true }))
    };
    let hosts = file.root.entries("hosts").and_then(|entries| entries.iter().map(host).collect());
    hosts.map_err(|mistake| file.locate(mistake))
}

/// A confined run may declare only a few hosts of the built-in types. It has `known` ones already.
pub(super) fn check_allowed(Entry { key, at, node }: &Entry, known: usize) -> Result<(), Mistake> {
    const MOST: usize = 64;
    let is_code = |entry: &&Entry| !["wait", "deadline", "silence"].contains(&&*entry.key);
    match node.table(key)?.iter().find(is_code) {
        _ if !oversight::is_confined() => Ok(()),
        Some(Entry { key: own, at, .. }) => {
            let error = format!("host `{key}` cannot have `{own}`: this service allows no code");
            let help =
                "use the built-in types, or a host that the operator has named, with no keys";
            Err((at.clone(), Error::invalid(error).with_help(help)))
        }
        None if known >= MOST => Err((at.clone(), super::models::beyond("hosts", MOST))),
        None => Ok(()),
    }
}

pub(crate) fn read(
    Entry { key: name, at, node: table }: &Entry,
    folder: &Path,
) -> Result<HostEntry, Mistake> {
    let keys = table.table(name)?;
    check_keys(keys, HOST_KEYS, &format!("host `{name}`"), &format!("[hosts.{name}]"))?;
    let kind = keys.iter().find(|entry| HOST_KINDS.contains(&&*entry.key));
    let kind_key = kind.map_or("", |kind| &kind.key);
    if let Some(Entry { key, at, .. }) = keys.iter().find(|entry| !suits(&entry.key, kind_key)) {
        let help = match key.as_str() {
            "interpreter" => "it goes with `python` or `java`".into(),
            key if suits(key, "address") && key != "address" => {
                "it goes with `address`: a host that the run starts gets credentials of its own"
                    .into()
            }
            _ => format!("it has `{kind_key}` too: keep one of them"),
        };
        let error = Error::invalid(format!("host `{name}` cannot have `{key}`"));
        return Err((at.clone(), error.with_help(help)));
    }
    let mut spec = match kind {
        None => HostSpec::builtin(),
        Some(Entry { key, node, .. }) if key == "address" => {
            HostSpec::address(node.string(key)?).credentials(read_credentials(table, folder)?)
        }
        Some(Entry { key, node, .. }) if key == "python" => HostSpec::python(node.string(key)?),
        Some(entry) if entry.key == "java" => java(entry, name)?,
        Some(entry) => HostSpec::command(words(entry)?),
    };
    for entry @ Entry { key, node, .. } in keys {
        let seconds = || {
            let seconds = node.number(key, "a number of seconds above zero", |s| s > 0.0)?;
            Ok::<_, Mistake>(Duration::from_secs_f64(seconds.min(FOR_EVER)))
        };
        spec = match key.as_str() {
            "interpreter" => spec.interpreter(node.string(key)?),
            "launch" => spec.launch(words(entry)?),
            "wait" => spec.wait(seconds()?),
            "deadline" => spec.deadline(seconds()?),
            "silence" => spec.silence(seconds()?),
            _ => spec,
        };
    }
    let at = kind.map_or(at, |kind| &kind.node.at).clone();
    Ok(HostEntry { spec: spec.folder(folder), at, is_the_operators: false })
}

/// In seconds: longer than any run, and short enough to add to a clock.
const FOR_EVER: f64 = 1e9;

fn words(Entry { key, node, .. }: &Entry) -> Result<Vec<&str>, Mistake> {
    let words = node.list(key, "a list of a program and its arguments, as in [\"a\", \"b\"]")?;
    words.iter().map(|word| word.string("a command's word")).collect()
}

fn java(Entry { key, node, at }: &Entry, host: &str) -> Result<HostSpec, Mistake> {
    let keys = ["classpath", "classes", "options"];
    check_keys(node.table(key)?, &keys, &format!("`java` of host `{host}`"), "")?;
    let list = |key| {
        let words = node.get(key).map(|it| it.node.list(key, "a list of strings")).transpose()?;
        words.unwrap_or_default().iter().map(|word| word.string(key).map(String::from)).collect()
    };
    let [classpath, classes, options]: [Result<Vec<_>, Mistake>; 3] = keys.map(list);
    let (classpath, classes) = (classpath?, classes?);
    if classpath.is_empty() || classes.is_empty() {
        let error = Error::invalid("`java` needs a `classpath` and `classes`");
        let help = r#"as in `java = { classpath = ["sambridge.jar", "classes"], classes = ["plant.Tank"] }`"#;
        return Err((at.clone(), error.with_help(help)));
    }
    Ok(HostSpec::java(classpath, classes, options?))
}

fn read_credentials(table: &Node, folder: &Path) -> Result<Credentials, Mistake> {
    let mut credentials = Credentials::new();
    for Entry { key, node, at } in table.table("")? {
        let file = |node: &Node| node.string(key).map(|path| folder.join(path));
        let added = match (key.as_str(), table.get("tls_cert").zip(table.get("tls_key"))) {
            ("token_file", _) => credentials.token_file(file(node)?),
            ("tls_ca", _) => credentials.tls_ca(file(node)?),
            ("tls_name", _) => Ok(credentials.tls_name(node.string(key)?)),
            ("tls_cert", Some((_, key))) => credentials.tls_cert(file(node)?, file(&key.node)?),
            ("tls_cert" | "tls_key", None) => {
                Err(Error::invalid("`tls_cert` and `tls_key` go together"))
            }
            _ => Ok(credentials),
        };
        credentials = added.map_err(|error| (at.clone(), error))?;
    }
    Ok(credentials)
}
