//! Types as text, which is how scenarios, the protocol and the bindings state them.

use std::fmt;
use std::str::FromStr;

use super::{NamedTypes, Type};
use crate::{Element, Error, Result, Text, limits, suggest};

pub(super) const KEYWORDS: [&str; 10] =
    ["any", "bool", "int", "float", "string", "bytes", "date", "list", "map", "array"];
const NAMED_BYTES: usize = 64 << 10;
const PUNCTUATION: &str = "<>[]{},:";

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("any"),
            Self::Bool => f.write_str("bool"),
            Self::Int => f.write_str("int"),
            Self::Float => f.write_str("float"),
            Self::String => f.write_str("string"),
            Self::Bytes => f.write_str("bytes"),
            Self::List(item) => write!(f, "list<{item}>"),
            Self::Map(item) => write!(f, "map<{item}>"),
            Self::Array(element, shape) => {
                f.write_str("array")?;
                if let Some(element) = element {
                    write!(f, "<{}>", element.name())?;
                }
                let Some(shape) = shape else { return Ok(()) };
                let length = |n: &Option<usize>| n.map_or("?".into(), |n| n.to_string());
                write!(f, "[{}]", shape.iter().map(length).collect::<Vec<_>>().join(", "))
            }
            _ if self.is_date() => f.write_str("date"),
            Self::Record(name, fields) => {
                let field = |(name, ty): &(Text, Type)| format!("{name}: {ty}");
                write!(f, "{name}{{{}}}", fields.iter().map(field).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

impl FromStr for Type {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        NamedTypes::default().parse(text)
    }
}

impl NamedTypes {
    /// Reads a type, in which these names may stand.
    pub fn parse(&self, text: &str) -> Result<Type> {
        let mut parser = Parser { rest: text, named: self, room: NAMED_BYTES };
        let parsed = parser.ty(limits::VALUE_DEPTH).and_then(|ty| match parser.rest.trim() {
            "" => Ok(ty),
            rest => Err(Error::invalid(format!("`{rest}` is left over"))),
        });
        parsed.map_err(|error| {
            let message = format!("`{text}` is not a type: {}", error.message());
            error.with_message(message)
        })
    }
}

struct Parser<'a> {
    rest: &'a str,
    named: &'a NamedTypes,
    /// How much text the names may yet stand for.
    room: usize,
}

impl<'a> Parser<'a> {
    fn ty(&mut self, depth: usize) -> Result<Type> {
        let word = self.word()?;
        let inner = |parser: &mut Self| {
            parser.ty(depth.checked_sub(1).ok_or_else(crate::Value::too_deep)?)
        };
        if self.take('{') {
            let fields = self.list('}', |parser| {
                let name = Text::from(parser.word()?);
                parser.expect(':')?;
                Ok((name, inner(parser)?))
            })?;
            let mut seen = std::collections::BTreeSet::new();
            return match fields.iter().find(|(name, _)| !seen.insert(name)) {
                Some((name, _)) => Err(Error::invalid(format!("field `{name}` appears twice"))),
                None => Ok(Type::Record(word.into(), fields)),
            };
        }
        Ok(match word {
            "any" => Type::Any,
            "bool" => Type::Bool,
            "int" => Type::Int,
            "float" => Type::Float,
            "string" => Type::String,
            "bytes" => Type::Bytes,
            "date" => Type::date(),
            "list" => Type::List(Box::new(self.argument(inner)?.unwrap_or_default())),
            "map" => Type::Map(Box::new(self.argument(inner)?.unwrap_or_default())),
            "array" => {
                let element = self.argument(Self::element)?;
                let shape = self.take('[').then(|| self.list(']', Self::length)).transpose()?;
                Type::Array(element, shape)
            }
            _ if let Some(named) = self.named.get(word) => {
                let error = || Error::invalid("its names stand for more than 64 KiB of text");
                self.room = self.room.checked_sub(named.to_string().len()).ok_or_else(error)?;
                named.clone()
            }
            _ => {
                let named = self.named.iter().map(|(name, _)| name);
                let help = suggest::help(word, "words", named.chain(KEYWORDS));
                return Err(Error::invalid(format!("`{word}` is unknown"))
                    .with_help(format!("{help}; a record is written `Job{{id: int}}`")));
            }
        })
    }

    fn element(&mut self) -> Result<Element> {
        let word = self.word()?;
        Element::named(word).ok_or_else(|| {
            let known = Element::ALL.iter().map(|element| element.name());
            Error::invalid(format!("an array cannot hold `{word}`")).with_help(suggest::help(
                word,
                "element types",
                known,
            ))
        })
    }

    fn length(&mut self) -> Result<Option<usize>> {
        match self.word()? {
            "?" => Ok(None),
            word => word.parse().map(Some).map_err(|_| {
                Error::invalid(format!("a length is a whole number or `?`, not `{word}`"))
            }),
        }
    }

    fn argument<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        if !self.take('<') {
            return Ok(None);
        }
        let argument = parse(self)?;
        self.expect('>').map(|()| Some(argument))
    }

    fn list<T>(&mut self, end: char, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.take(end) {
            if !items.is_empty() {
                self.expect(',')?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn word(&mut self) -> Result<&'a str> {
        let rest = self.rest.trim_start();
        let end = rest.find(|c: char| c.is_whitespace() || PUNCTUATION.contains(c));
        let (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
        self.rest = rest;
        if word.is_empty() { Err(Error::invalid("a name is missing")) } else { Ok(word) }
    }

    fn take(&mut self, mark: char) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, mark: char) -> Result<()> {
        if self.take(mark) { Ok(()) } else { Err(Error::invalid(format!("`{mark}` is missing"))) }
    }
}
