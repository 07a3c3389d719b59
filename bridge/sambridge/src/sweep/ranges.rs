//! The lists and ranges of `--vary`.

use super::{MOST_CASES, literal};
use crate::{Error, Result};

const FORMS: &str = "write a list such as `0.5,1,2`, or a range such as `1..10` or `0..1:0.25`";

/// Passes each value to `take`, as it would stand after `--set PATH=`.
pub(super) fn each(list: &str, mut take: impl FnMut(&str)) -> Result<()> {
    for item in split(list) {
        let is_numeric = item.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
            && item.chars().all(|c| c.is_ascii_digit() || "+-.:;eE ".contains(c));
        let is_clock = item.split(':').all(|part| part.len() == 2);
        match item.split_once("..").filter(|_| is_numeric) {
            _ if item.is_empty() => return Err(refusal("one of its values is empty")),
            Some((first, rest)) => {
                let (last, step) = rest.split_once(':').unzip();
                range(item, [first, last.unwrap_or(rest)], step, &mut take)?;
            }
            None if is_numeric && item.contains([':', ';']) && !is_clock => {
                return Err(refusal(&format!("`{item}` is neither a number nor a range")));
            }
            None if item.contains('\n') => take(&literal::of("it", &literal::value(item))?),
            // As in a table. As text, both would be true to Python.
            None if let Some(truth) =
                ["true", "false"].iter().find(|it| it.eq_ignore_ascii_case(item)) =>
            {
                take(truth)
            }
            None => take(item),
        }
    }
    Ok(())
}

fn refusal(why: &str) -> Error {
    Error::invalid(why).with_help(FORMS)
}

/// At the commas that are within no brackets and no quotes.
fn split(list: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quote, mut is_escaped, mut last) = (0, None, false, ',');
    let is_end = move |c: char| {
        match (quote, c) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some('"'), '\\') => is_escaped = true,
            (Some(open), _) => quote = (c != open).then_some(open),
            (None, '"' | '\'') if ",[{=".contains(last) => quote = Some(c),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            (None, _) => {}
        }
        last = if c == ' ' { last } else { c };
        c == ',' && depth == 0 && quote.is_none()
    };
    list.split(is_end).map(str::trim)
}

/// A number as digits and a power of ten, so that three steps of 0.1 reach 0.3.
fn decimal(text: &str) -> Option<(i128, i32)> {
    let (number, power) = text.trim().split_once(['e', 'E']).unwrap_or((text.trim(), "0"));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let is_sound = whole.ends_with(|c: char| c.is_ascii_digit());
    let digits = [whole, fraction].concat().parse::<i64>().ok().filter(|_| is_sound)?;
    Some((digits.into(), i32::from(power.parse::<i8>().ok()?) - fraction.len() as i32))
}

fn range(
    item: &str,
    [first, last]: [&str; 2],
    step: Option<&str>,
    take: &mut impl FnMut(&str),
) -> Result<()> {
    let texts = [first, last, step.unwrap_or("1")];
    let is_whole = texts.iter().all(|text| text.trim().parse::<i64>().is_ok());
    let numbers =
        texts.iter().map(|text| decimal(text)).collect::<Option<Vec<_>>>().unwrap_or_default();
    let power = numbers.iter().map(|number| number.1).min().unwrap_or(0);
    let scaled = numbers.iter().filter_map(|(digits, own)| {
        Some(digits * i128::from(10i64.checked_pow((own - power) as u32)?))
    });
    let [first, last, by] = Vec::from_iter(scaled)[..] else {
        return Err(refusal(&format!("`{item}` is not a range")));
    };
    let steps = match (last - first).checked_div(by) {
        _ if step.is_none() && !is_whole => return Err(refusal(&format!("`{item}` needs a step"))),
        Some(steps) if (last - first).signum() != -by.signum() && (steps > 0 || first == last) => {
            steps
        }
        _ => return Err(refusal(&format!("the step of `{item}` does not lead to its end"))),
    };
    if steps >= MOST_CASES as i128 {
        return Err(super::too_many());
    }
    for digits in (0..=steps).map(|count| first + count * by) {
        let float = || format!("{digits}e{power}").parse().unwrap_or(f64::NAN);
        take(&if is_whole { digits.to_string() } else { format!("{:?}", float()) });
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    fn values(list: &str) -> Result<String, String> {
        let mut all = Vec::new();
        let outcome = super::each(list, |value| all.push(value.to_owned()));
        outcome.map(|()| all.join(" | ")).map_err(|error| error.message().into())
    }

    #[test]
    fn ranges_are_decimal_and_include_their_end() {
        for (list, expected) in [
            ("1..3,7", "1 | 2 | 3 | 7"),
            ("True,FALSE,'False'", "true | false | 'False'"),
            ("0..0.3:0.1", "0.0 | 0.1 | 0.2 | 0.3"),
            ("1..-2:-1.5", "1.0 | -0.5 | -2.0"),
            ("1e-7..3.5e-7:1e-7", "1e-7 | 2e-7 | 3e-7"),
            ("../a.csv, 12:30, 15 min,it's,b", "../a.csv | 12:30 | 15 min | it's | b"),
            (
                r#"[1, 2],{a = "]", b = 2},"x\",y",'1..2'"#,
                r#"[1, 2] | {a = "]", b = 2} | "x\",y" | '1..2'"#,
            ),
        ] {
            assert_eq!(values(list).as_deref(), Ok(expected));
        }
    }

    #[test]
    fn what_is_unclear_is_refused() {
        for (list, finding) in [
            ("1,,2", "empty"),
            ("0.5..2", "needs a step"),
            ("5..1", "does not lead"),
            ("0..1:0", "does not lead"),
            ("0..1:11", "does not lead"),
            ("1...5", "not a range"),
            ("0:1:0.1", "neither"),
            ("0,5;1,5", "neither"),
            ("1..99999999999", "at most"),
        ] {
            assert!(values(list).is_err_and(|error| error.contains(finding)), "{list}");
        }
    }
}
