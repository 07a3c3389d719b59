//! A scenario's TOML as a tree that knows where each part was written.

use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::read::text;
use crate::{Error, ErrorKind, Result, Text, Value};

/// Where something was written.
#[derive(Clone, Debug)]
pub(crate) enum At {
    /// At this offset in the file.
    File(usize),
    /// At this offset in an included file, which has this name and this text.
    Included(Arc<(String, String)>, usize),
    /// On this line of a table.
    Row(Arc<str>, u32),
    /// In an override, described for the user.
    Elsewhere(Arc<str>),
    /// In another file, at the place that the error states.
    Stated,
}

impl At {
    /// Has an error name this place. `file` is the scenario's path and text.
    pub fn locate(self, error: Error, file: Option<(&std::path::Path, &str)>) -> Error {
        let place = match (self, file) {
            _ if error.kind() == ErrorKind::Interrupted => return error,
            (Self::Stated, _) | (Self::File(_), None) => return error,
            (Self::File(offset), Some((path, source))) => {
                text::location(&path.display().to_string(), source, offset)
            }
            (Self::Included(file, offset), _) => text::location(&file.0, &file.1, offset),
            (Self::Row(file, line), _) => format!("{file}:{line}"),
            (Self::Elsewhere(place), _) => place.to_string(),
        };
        error.with_location(place)
    }

    /// The place `bytes` further on.
    pub fn shifted(&self, bytes: usize) -> Self {
        match self {
            Self::File(offset) => Self::File(offset + bytes),
            Self::Included(file, offset) => Self::Included(file.clone(), offset + bytes),
            elsewhere => elsewhere.clone(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub at: At,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Table(Vec<Entry>),
    List(Vec<Node>),
    Plain(Value),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: String,
    pub at: At,
    pub node: Node,
}

/// A refusal, and where its cause was written.
pub(crate) type Mistake = (At, Error);

impl Node {
    pub fn get(&self, key: &str) -> Option<&Entry> {
        match &self.content {
            Content::Table(entries) => entries.iter().find(|entry| entry.key == key),
            _ => None,
        }
    }

    /// Those of the table under `key`, which may be absent.
    pub fn entries(&self, key: &str) -> Result<&[Entry], Mistake> {
        self.get(key).map_or(Ok(&[]), |entry| entry.node.table(key))
    }

    /// Places an error here.
    pub fn blame(&self) -> impl Fn(Error) -> Mistake {
        |error| (self.at.clone(), error)
    }

    pub fn from_value(value: &Value, at: &At) -> Self {
        let entry = |(key, item): (&Text, _)| Entry {
            key: key.to_string(),
            at: at.clone(),
            node: Self::from_value(item, at),
        };
        let content = match value {
            Value::List(items) => {
                Content::List(items.iter().map(|item| Self::from_value(item, at)).collect())
            }
            Value::Map(map) => Content::Table(map.iter().map(entry).collect()),
            plain => Content::Plain(plain.clone()),
        };
        Self { at: at.clone(), content }
    }

    pub fn to_value(&self) -> Value {
        match &self.content {
            Content::Table(entries) => {
                Value::map(entries.iter().map(|entry| (entry.key.as_str(), entry.node.to_value())))
            }
            Content::List(items) => Value::list(items.iter().map(Node::to_value)),
            Content::Plain(value) => value.clone(),
        }
    }

    /// The refusal of this node as the content of `key`, which has to be `expected`.
    pub fn mismatch(&self, key: &str, expected: &str) -> Mistake {
        let found = match &self.content {
            Content::Table(_) => "a table".into(),
            Content::List(_) => "a list".into(),
            Content::Plain(value) => value.to_string(),
        };
        let error = Error::invalid(format!("`{key}` must be {expected}, not {found}"));
        (self.at.clone(), error.with_help(quoted_number(&self.to_value()).unwrap_or_default()))
    }

    pub fn table(&self, key: &str) -> Result<&[Entry], Mistake> {
        match &self.content {
            Content::Table(entries) => Ok(entries),
            _ => Err(self.mismatch(key, "a table")),
        }
    }

    pub fn list(&self, key: &str, expected: &str) -> Result<&[Node], Mistake> {
        match &self.content {
            Content::List(items) => Ok(items),
            _ => Err(self.mismatch(key, expected)),
        }
    }

    pub fn string(&self, key: &str) -> Result<&str, Mistake> {
        match &self.content {
            Content::Plain(Value::String(text)) => Ok(text),
            _ => Err(self.mismatch(key, "a string")),
        }
    }

    /// A number for which `fits` holds. An integer serves as well as a float.
    pub fn number(&self, key: &str, expected: &str, fits: fn(f64) -> bool) -> Result<f64, Mistake> {
        let number = match &self.content {
            Content::Plain(value) => value.as_f64().filter(|&number| fits(number)),
            _ => None,
        };
        number.ok_or_else(|| self.mismatch(key, expected))
    }

    pub fn count(&self, key: &str) -> Result<u64, Mistake> {
        self.number(key, "a whole number above zero", |n| n >= 1.0 && n.floor() == n)
            .map(|n| n as u64)
    }

    /// As [`number`](Self::number), but `read` makes one of a duration or a date.
    pub fn time(
        &self,
        key: &str,
        expected: &str,
        fits: fn(f64) -> bool,
        read: impl FnOnce(Value) -> Result<f64>,
    ) -> Result<f64, Mistake> {
        let value = self.to_value();
        if !value.decode::<&str>().is_ok_and(|text| text.contains(char::is_numeric))
            || quoted_number(&value).is_some()
        {
            return self.number(key, expected, fits);
        }
        Some(read(value).map_err(self.blame())?)
            .filter(|&it| fits(it))
            .ok_or_else(|| self.mismatch(key, expected))
    }
}

/// Help for a string that was meant as a number.
pub(crate) fn quoted_number(value: &Value) -> Option<String> {
    let Value::String(text) = value else { return None };
    text.trim().replace(',', ".").parse::<f64>().ok()?;
    let help = match () {
        () if text.contains(',') => DECIMAL_COMMA,
        () if text.ends_with('.') || text.trim_start_matches(['-', '+']).starts_with('.') => {
            "write a digit on each side of the point, as in 0.5"
        }
        () => "write a number without quotes",
    };
    Some(help.into())
}

const DECIMAL_COMMA: &str = "write a number with a decimal point and no comma, as in 0.5";

pub(crate) fn parse(source: &str, name: &str) -> Result<Node> {
    parse_at(source, name, &At::File)
}

pub(crate) fn parse_included(source: &str, path: &std::path::Path) -> Result<Node> {
    let file = Arc::new((path.display().to_string(), source.to_owned()));
    parse_at(source, &file.0, &|offset| At::Included(file.clone(), offset))
}

fn parse_at(source: &str, name: &str, at: &dyn Fn(usize) -> At) -> Result<Node> {
    let refusal = |offset, error: Error| error.with_location(text::location(name, source, offset));
    let table = DeTable::parse(source).map_err(|error| {
        let offset = error.span().map_or(0, |span| source.floor_char_boundary(span.start));
        let message = format!("the scenario is not valid TOML: {}", error.message());
        refusal(
            offset,
            Error::invalid(message).with_help(syntax_help(source, offset, error.message())),
        )
    })?;
    let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
    convert(&root, at).map_err(|(offset, error)| refusal(offset, error))
}

/// Reads one value as it stands on the right of `=`. What is none is a string.
#[cfg(feature = "cli")]
pub(crate) fn parse_value(source: &str, at: &At) -> Node {
    let value =
        DeValue::parse(source.trim()).ok().and_then(|it| convert(&it, &|_| at.clone()).ok());
    value.unwrap_or_else(|| Node { at: at.clone(), content: Content::Plain(source.into()) })
}

fn convert(value: &Spanned<DeValue<'_>>, at: &dyn Fn(usize) -> At) -> Result<Node, (usize, Error)> {
    let offset = value.span().start;
    let unfit = |what: &str| (offset, Error::invalid(format!("the number does not fit {what}")));
    let content = match value.get_ref() {
        DeValue::Table(table) => {
            let entries = table.iter().map(|(key, value)| {
                let node = convert(value, at)?;
                Ok(Entry { key: key.get_ref().to_string(), at: at(key.span().start), node })
            });
            Content::Table(entries.collect::<Result<_, _>>()?)
        }
        DeValue::Array(items) => {
            Content::List(items.iter().map(|item| convert(item, at)).collect::<Result<_, _>>()?)
        }
        DeValue::String(text) => Content::Plain(text.as_ref().into()),
        DeValue::Boolean(value) => Content::Plain((*value).into()),
        DeValue::Datetime(moment) if moment.date.is_some() => {
            Content::Plain(Value::written_date(&moment.to_string()))
        }
        DeValue::Datetime(moment) => Content::Plain(moment.to_string().into()),
        DeValue::Integer(number) => {
            let number = i64::from_str_radix(number.as_str(), number.radix());
            let unfit = |_| {
                let (offset, error) = unfit("a signed 64-bit integer");
                (offset, error.with_help("write it as a float, or for an FMU's UInt64 in quotes"))
            };
            Content::Plain(number.map_err(unfit)?.into())
        }
        DeValue::Float(number) => {
            let meant = |parsed: &f64| !parsed.is_infinite() || number.as_str().contains("inf");
            Content::Plain(
                number.as_str().parse().ok().filter(meant).ok_or_else(|| unfit("a float"))?.into(),
            )
        }
    };
    Ok(Node { at: at(offset), content })
}

/// The likely cause of a syntax error, from the line around it.
fn syntax_help(source: &str, offset: usize, message: &str) -> &'static str {
    let start = source[..offset].rfind('\n').map_or(0, |end| end + 1);
    let line = source[start..].lines().next().unwrap_or_default();
    let line = if line.contains('"') { line } else { line.split('#').next().unwrap_or(line) };
    let has_comma = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    if line.contains(['“', '”', '„', '‘', '’']) {
        "the line has typographic quotes: type plain ones, as in \"text\""
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii() || c == '\u{feff}') {
        "the line has a no-break space or another invisible character: type a plain space"
    } else if line.as_bytes().windows(3).any(has_comma) && !line.contains('[') {
        DECIMAL_COMMA
    } else if line.contains('\\') {
        "write a path with `/`, or between single quotes"
    } else if message.contains("key") && !line.is_ascii() {
        "put a name with letters beyond ASCII in quotes, as in [models.\"größe\"]"
    } else if message.contains("duplicate") {
        "each key and each table may appear once: merge the two"
    } else if line.matches('"').count() % 2 == 1 {
        "a closing `\"` is missing on this line"
    } else {
        "a line is `[table]` or `key = value`; text needs quotes, and a list commas and a closing `]`"
    }
}
