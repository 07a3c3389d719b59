//! Help for a name that does not exist.

/// How many names a message lists before it only counts them.
const LISTED: usize = 12;

/// The known name that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let length = name.chars().count();
    let allowed = (length / 3).max(1);
    known
        .into_iter()
        // Long names are not typed by hand, and comparing them takes quadratic time.
        .filter(|other| length <= 200 && other.len() <= 800)
        .map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= allowed && distance < length)
        .min()
        .map(|(_, other)| other)
}

/// The names in backticks, as a sentence lists them.
pub fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let mut words: Vec<_> = names.by_ref().take(LISTED).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => {}
        more => words.push(format!("{more} more")),
    }
    match words.pop() {
        Some(last) if !words.is_empty() => format!("{} and {last}", words.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// The likely fix for the unknown `name`, followed by the choices. `what` is their plural.
pub fn help<'a>(name: &str, what: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let choices = match known.len() {
        0 => format!("it has no {what}"),
        _ => format!("its {what} are {}", list(known.iter().copied())),
    };
    match nearest(name, known.iter().copied()) {
        Some(nearest) if known.len() == 1 => format!("did you mean `{nearest}`?"),
        Some(nearest) => format!("did you mean `{nearest}`? {choices}"),
        None => choices,
    }
}
