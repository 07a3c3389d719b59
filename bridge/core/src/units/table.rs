//! The words that units are made of.
//!
//! One that means different things to different people is left out: `ton`, `gal`, `pt`, `hp`, `mil`.

use num_rational::BigRational;

use super::{Unit, parse};

/// An angle is a dimension here, so that `rad/s` is never taken for `Hz`.
const BASES: [&str; 8] = ["m", "g", "s", "A", "K", "mol", "cd", "rad"];

/// The symbols and the names of each unit that takes a prefix, and its definition.
const PREFIXED: &[(&str, &str, &str)] = &[
    ("m", "meter metre", ""),
    ("g", "gram", ""),
    ("s sec", "second", ""),
    ("A", "ampere", ""),
    ("K", "kelvin", ""),
    ("mol", "mole", ""),
    ("cd", "candela", ""),
    ("rad", "radian", ""),
    ("Hz", "hertz", "1/s"),
    ("N", "newton", "kg m/s2"),
    ("Pa", "pascal", "N/m2"),
    ("bar", "bar", "1e5 Pa"),
    ("J", "joule", "N m"),
    ("W", "watt", "J/s"),
    ("Wh", "watthour watt_hour", "W h"),
    ("eV", "electronvolt", "1.602176634e-19 J"),
    ("C", "coulomb", "A s"),
    ("Ah", "ampere_hour", "A h"),
    ("V", "volt", "W/A"),
    ("Ohm ohm \u{3a9} \u{2126}", "ohm", "V/A"),
    ("S", "siemens", "A/V"),
    ("F", "farad", "C/V"),
    ("Wb", "weber", "V s"),
    ("H", "henry", "Wb/A"),
    ("T", "tesla", "Wb/m2"),
    ("L l", "liter litre", "dm3"),
    // Apparent and reactive power scale, but are not watts.
    ("VA", "", ""),
    ("var VAr", "", ""),
];

/// The same for those that take none.
const PLAIN: &[(&str, &str, &str)] = &[
    ("min mins", "minute", "60 s"),
    ("h hr hrs", "hour", "60 min"),
    ("d", "day", "24 h"),
    ("wk", "week", "7 d"),
    ("a y yr yrs", "year", "365.25 d"),
    ("ka kyr", "", "1000 a"),
    ("Ma Myr", "", "1e6 a"),
    ("", "month", "a/12"),
    ("t", "tonne", "1000 kg"),
    ("kt", "kilotonne", "1000 t"),
    ("Mt", "megatonne", "1e6 t"),
    ("Gt", "gigatonne", "1e9 t"),
    ("ha", "hectare", "1e4 m2"),
    ("in", "inch inches", "2.54 cm"),
    ("ft", "foot feet", "12 in"),
    ("yd", "yard", "3 ft"),
    ("mi", "mile", "5280 ft"),
    ("", "acre", "43560 ft2"),
    ("mph", "", "mi/h"),
    ("kn", "knot", "1852 m/h"),
    ("cfs", "", "ft3/s"),
    ("lb lbs", "pound", "0.45359237 kg"),
    ("lbf", "", "9.80665 lb m/s2"),
    ("psi", "", "lbf/in2"),
    ("atm", "atmosphere", "101325 Pa"),
    ("Torr", "torr", "atm/760"),
    ("mmHg", "", "133.322387415 Pa"),
    ("Btu BTU", "", "1055.05585262 J"),
    ("Nm", "", "N m"),
    ("° deg", "degree", "3.14159265358979323846 rad/180"),
    ("rev", "revolution turn", "360 deg"),
    ("rpm", "", "rev/min"),
    ("%", "percent", "0.01"),
    ("‰", "", "0.001"),
    ("ppm", "", "1e-6"),
    ("ppb", "", "1e-9"),
    ("", "dimensionless", "1"),
    ("degK deg_K", "", "K"),
    ("degR", "rankine", "5 K/9"),
];

/// The scales of temperature, each with its degree and with its zero in those degrees.
const SCALES: [(&str, &str, &str); 2] = [
    ("degC °C ºC ℃ deg_C degree_C degrees_C degree_Celsius celsius Celsius Cel", "K", "273.15"),
    ("degF °F ºF ℉ deg_F degree_F degrees_F degree_Fahrenheit fahrenheit", "degR", "459.67"),
];

const PREFIXES: [(&str, &str, i32); 15] = [
    ("E", "exa", 18),
    ("P", "peta", 15),
    ("T", "tera", 12),
    ("G", "giga", 9),
    ("M", "mega", 6),
    ("k", "kilo", 3),
    ("h", "hecto", 2),
    ("da", "deca", 1),
    ("d", "deci", -1),
    ("c", "centi", -2),
    ("m", "milli", -3),
    ("u \u{b5} \u{3bc}", "micro", -6),
    ("n", "nano", -9),
    ("p", "pico", -12),
    ("f", "femto", -15),
];

pub(super) fn is_base(word: &str) -> bool {
    BASES.contains(&word) || ["VA", "var"].contains(&word)
}

pub(super) fn word(word: &str) -> Unit {
    scale(word)
        .or_else(|| [PLAIN, PREFIXED].iter().find_map(|t| symbol(t, word).or(name(t, word))))
        .or_else(|| prefixed(word))
        .unwrap_or_else(|| Unit::base(word))
}

/// The usual spelling of `kw` or `KWH`.
pub(super) fn respelt(word: &str) -> Option<String> {
    let symbols = || PREFIXED.iter().flat_map(|entry| entry.0.split(' '));
    let all = ["", "k", "h", "G"]
        .into_iter()
        .flat_map(|prefix| symbols().map(move |it| [prefix, it].concat()));
    all.chain(["MWh", "MJ", "degC", "degF"].map(String::from))
        .find(|known| known.eq_ignore_ascii_case(word))
}

fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

fn defined(&(symbols, _, definition): &(&str, &str, &str)) -> Unit {
    match definition {
        "" => Unit::base(symbols.split(' ').next().unwrap_or(symbols)),
        text => parse::unit(text).expect("the table is sound"),
    }
}

fn symbol(table: &[(&str, &str, &str)], word: &str) -> Option<Unit> {
    table.iter().find(|entry| is_among(entry.0, word)).map(defined)
}

fn name(table: &[(&str, &str, &str)], word: &str) -> Option<Unit> {
    let word = word.to_lowercase();
    let singular = word.strip_suffix('s').unwrap_or(&word);
    table.iter().find(|entry| is_among(entry.1, &word) || is_among(entry.1, singular)).map(defined)
}

fn scale(word: &str) -> Option<Unit> {
    let &(_, degree, mut zero) = SCALES.iter().find(|scale| is_among(scale.0, word))?;
    let degree = self::word(degree);
    Some(Unit { offset: parse::decimal(&mut zero)? * &degree.factor, ..degree })
}

fn prefixed(word: &str) -> Option<Unit> {
    PREFIXES.iter().find_map(|&(symbols, long, exponent)| {
        let short = symbols.split(' ').find_map(|it| symbol(PREFIXED, word.strip_prefix(it)?));
        let unit = short.or_else(|| name(PREFIXED, word.strip_prefix(long)?))?;
        Some(Unit::number(BigRational::from_integer(10.into()).pow(exponent)).times(&unit, 1))
    })
}
