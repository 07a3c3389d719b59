//! What a run is made of, apart from its placement and its end, and how two runs differ in that.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use sambridge_core::network::Network;
use sambridge_core::saved::{self, ByPath, describe_ports};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{Calendar, Model, Params, Result, Settings, Text, TypeInfo, Value};

/// So many differences are named.
const NAMED: usize = 8;
/// A value of up to so many bytes is cheap to compare and to show.
const SMALL: usize = 1 << 10;
/// A model is compared with so many before it, since a few kinds often take turns.
const RECENT: usize = 8;

/// What a scenario has made one model from.
#[derive(PartialEq)]
struct Recipe {
    /// A record, or a map if the type is not known.
    given: Value,
    defaults: Vec<(Text, Value)>,
    seed: Option<u64>,
    /// Whether it is only what a model that was built in code tells of itself, which may be nothing.
    is_partial: bool,
}

/// The recipes of a scenario's models, by path. The copies of one model mostly share theirs.
#[derive(Default)]
pub(crate) struct Recipes(Vec<(Text, Arc<Recipe>)>);

impl Recipe {
    /// That of a model which was built in code.
    fn of(model: &dyn Model) -> Self {
        let given = model.recipe().unwrap_or_default();
        Self { given, defaults: Vec::new(), seed: None, is_partial: true }
    }

    /// A whole series is not worth comparing.
    fn is_known_as(self: &Arc<Self>, other: &Arc<Self>) -> bool {
        Arc::ptr_eq(self, other) || !self.given.exceeds(SMALL) && self == other
    }
}

impl Recipes {
    pub fn add(
        &mut self,
        path: &str,
        name: &str,
        info: Option<&TypeInfo>,
        params: &Params,
        seed: Option<u64>,
    ) {
        let declared = info.iter().flat_map(|info| &info.params);
        let defaults =
            declared.filter_map(|it| Some((it.name.clone(), it.default.clone()?))).collect();
        let new = Arc::new(Recipe {
            given: params.to_recipe(name).into(),
            defaults,
            seed,
            is_partial: false,
        });
        let recipe = self
            .0
            .last()
            .filter(|last| new.is_known_as(&last.1))
            .map_or(new, |last| last.1.clone());
        self.0.push((path.into(), recipe));
    }
}

/// The names of the fields are part of the format of a checkpoint.
#[derive(Serialize, Deserialize)]
pub(crate) struct Description {
    settings: BTreeMap<String, String>,
    kinds: Vec<Kind>,
    /// Each one's position in `kinds`, as four little-endian bytes.
    models: ByPath,
    links: String,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Kind {
    type_name: String,
    ports: String,
    seed: String,
    is_partial: bool,
    given: BTreeMap<String, Setting>,
    defaults: BTreeMap<String, Setting>,
}

/// A parameter's digest, and its value for people.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Setting(i64, String);

fn setting((name, value): (&str, Value)) -> Result<(String, Setting)> {
    let plain = match value {
        Value::Int(number) if number.unsigned_abs() < 1 << 53 => Value::Float(number as f64),
        _ => value.clone(),
    };
    let digest = xxh3_64(&saved::to_bytes(&plain)?) as i64;
    let text = (!value.exceeds(SMALL)).then(|| value.to_string()).filter(|text| text.len() <= 80);
    Ok((name.into(), Setting(digest, text.unwrap_or_default())))
}

fn or_none(setting: Option<impl ToString>) -> String {
    setting.map_or("none".into(), |setting| setting.to_string())
}

impl Kind {
    fn new(recipe: &Recipe, ports: String) -> Result<Self> {
        let defaults = recipe.defaults.iter().map(|(name, value)| (name.as_str(), value.clone()));
        let (type_name, given) = match &recipe.given {
            Value::Record(record) => (record.name(), record.fields().collect()),
            Value::Map(map) => {
                ("", map.iter().map(|(name, it)| (name.as_str(), it.clone())).collect())
            }
            _ => ("", Vec::new()),
        };
        Ok(Self {
            type_name: type_name.into(),
            ports,
            seed: or_none(recipe.seed),
            is_partial: recipe.is_partial,
            given: given.into_iter().map(setting).collect::<Result<_>>()?,
            defaults: defaults.map(setting).collect::<Result<_>>()?,
        })
    }

    /// A parameter that only one side has, and only as a default, is none: its type has grown.
    fn differences(&self, now: &Self) -> Vec<String> {
        if self.type_name != now.type_name
            && !self.type_name.is_empty()
            && !now.type_name.is_empty()
        {
            return vec![format!("its type was `{}`, and is `{}`", self.type_name, now.type_name)];
        }
        let mut found = Vec::new();
        let names = [&self.given, &now.given, &self.defaults].into_iter().flat_map(BTreeMap::keys);
        for name in BTreeSet::from_iter(names) {
            let [was, is] = [self, now].map(|it| it.given.get(name).or(it.defaults.get(name)));
            let is_given = self.given.contains_key(name) || now.given.contains_key(name);
            let is_known = was.and(is).is_some() || is_given && !self.is_partial && !now.is_partial;
            if is_known && was.map(|it| it.0) != is.map(|it| it.0) {
                let [was, is] = [was, is].map(|it| it.map_or("not given", |it| &it.1));
                found.push(match was.is_empty() || is.is_empty() || was == is {
                    true => format!("its parameter `{name}` has changed"),
                    false => format!("its parameter `{name}` was {was}, and is {is}"),
                });
            }
        }
        for (what, was, is) in
            [("its `seed` was", &self.seed, &now.seed), ("its ports were", &self.ports, &now.ports)]
        {
            found.extend((was != is).then(|| format!("{what} {was}, and now: {is}")));
        }
        found
    }
}

impl Description {
    pub fn new(
        network: &Network<Box<dyn Model>>,
        Recipes(recipes): &Recipes,
        settings: &Settings,
        calendar: &Calendar,
    ) -> Result<Self> {
        let recipes =
            HashMap::<_, _>::from_iter(recipes.iter().map(|(path, it)| (path.as_str(), it)));
        let (mut kinds, mut known, mut models) = (Vec::new(), HashMap::new(), ByPath::default());
        let mut recent = VecDeque::<(Arc<Recipe>, _, u32)>::new();
        for member in network.atomic() {
            let stated = recipes.get(member.path.as_str()).map(|&recipe| recipe.clone());
            let recipe = stated.unwrap_or_else(|| Recipe::of(&*member.model).into());
            let ports = (&member.interface, member.time_scale);
            let position = match recent.iter().find(|it| recipe.is_known_as(&it.0) && ports == it.1)
            {
                Some(same) => same.2,
                None => {
                    let kind = known.entry(Kind::new(&recipe, member.describe())?);
                    let position = *kind.or_insert_with_key(|kind| {
                        kinds.push(kind.clone());
                        kinds.len() as u32 - 1
                    });
                    recent.truncate(RECENT - 1);
                    recent.push_front((recipe, ports, position));
                    position
                }
            };
            models.add(&member.path, &position.to_le_bytes());
        }
        let settings = [
            ("`resolution`", or_none(settings.resolution)),
            ("`time_unit`", or_none(calendar.unit())),
            ("`start`", or_none(calendar.date_of(0.0))),
            ("the top model's ports", describe_ports(&network.interface)),
        ];
        let settings = settings.into_iter().map(|(name, value)| (name.into(), value)).collect();
        Ok(Self { settings, kinds, models, links: network.describe_all_links() })
    }

    pub fn to_value(&self) -> Result<Value> {
        saved::to_bytes(self).map(Value::bytes)
    }

    fn from_value(value: &Value) -> Result<Self> {
        saved::from_bytes(if let Value::Bytes(bytes) = value { bytes } else { &[] })
    }

    /// A line for each way in which the second of two encoded descriptions differs.
    pub fn differences(before: &Value, now: &Value) -> Result<Vec<String>> {
        if before == now {
            return Ok(Vec::new());
        }
        let mut found = Self::from_value(before)?.compare(&Self::from_value(now)?);
        if found.len() > NAMED {
            found[NAMED] = format!("and {} more", found.len() - NAMED);
            found.truncate(NAMED + 1);
        }
        Ok(found)
    }

    fn compare(&self, now: &Self) -> Vec<String> {
        let mut found = Vec::new();
        for (name, was) in &self.settings {
            let is = now.settings.get(name).filter(|is| *is != was);
            found.extend(is.map(|is| format!("{name}: {was} before, and {is} now")));
        }
        let [before, after] = [self, now].map(|it| {
            BTreeMap::from_iter(it.models.iter().filter_map(|(path, at)| {
                Some((path, it.kinds.get(u32::from_le_bytes(at.try_into().ok()?) as usize)?))
            }))
        });
        for (path, was) in &before {
            match after.get(path) {
                Some(is) if is == was => {}
                Some(is) => found
                    .extend(was.differences(is).iter().map(|it| format!("model `{path}`: {it}"))),
                None => found.push(format!("model `{path}` is gone")),
            }
        }
        let new = after.keys().filter(|path| !before.contains_key(*path));
        found.extend(new.map(|path| format!("model `{path}` is new")));
        let [before, after] = [self, now].map(|it| BTreeSet::from_iter(it.links.lines()));
        found
            .extend(before.difference(&after).map(|link| format!("the coupling `{link}` is gone")));
        found.extend(after.difference(&before).map(|link| format!("the coupling `{link}` is new")));
        if found.is_empty() && self.links != now.links {
            found.push("messages take other ways through the coupled models".into());
        }
        found
    }
}
