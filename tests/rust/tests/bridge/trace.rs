//! The two formats of a trace.

use sambridge::{Array, Event, Record, TraceWriter, Value};

fn written(name: &str, model: &str, values: impl IntoIterator<Item = Value>) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let events: Vec<_> =
        values.into_iter().map(|value| Event::new(10.0, model, "out", value)).collect();
    TraceWriter::create(&path).unwrap().write(&events).unwrap();
    std::fs::read_to_string(path).unwrap().lines().map(String::from).collect()
}

#[test]
fn a_line_is_as_the_manual_shows_it() {
    let lines =
        written("t.jsonl", "proc", [Record::new("Job").with("id", 1).with("time", 0.0).into()]);
    assert_eq!(lines, [r#"{"time":10.0,"model":"proc","port":"out","value":{"id":1,"time":0.0}}"#]);
}

#[test]
fn what_json_lacks_survives_and_is_told_from_look_alikes() {
    let cases: [(Value, &str); 9] = [
        (f64::NAN.into(), r#"{"$float":"NaN"}"#),
        ("NaN".into(), r#""NaN""#),
        (Value::map([("$float", "NaN")]), r#"{"$$float":"NaN"}"#),
        (Value::list([f64::INFINITY, -0.0]), r#"[{"$float":"Infinity"},-0.0]"#),
        (Value::bytes(vec![0, 255]), r#"{"$bytes":"AP8="}"#),
        (i64::MIN.into(), "-9223372036854775808"),
        (Array::from(vec![u64::MAX]).into(), "[18446744073709551615]"),
        (
            Array::new(&[2, 1], vec![1.0, f64::NEG_INFINITY]).unwrap().into(),
            r#"[[1.0],[{"$float":"-Infinity"}]]"#,
        ),
        ("a\n\"é".into(), r#""a\n\"é""#),
    ];
    let lines = written("t.jsonl", "m", cases.iter().map(|case| case.0.clone()));
    assert_eq!(lines.len(), cases.len());
    for (line, (_, json)) in lines.iter().zip(cases) {
        assert_eq!(*line, format!(r#"{{"time":10.0,"model":"m","port":"out","value":{json}}}"#));
    }
}

#[test]
fn text_in_csv_stays_text_in_a_spreadsheet() {
    let lines =
        written("T.CSV", "=cmd", ["=1+1".into(), "007".into(), "a,\nb".into(), (-2.5).into()]);
    let expected = [
        "time,model,port,value",
        r#"10.0,'=cmd,out,"""=1+1""""#,
        r#"10.0,'=cmd,out,"""007""""#,
        r#"10.0,'=cmd,out,"""a,\nb""""#,
        "10.0,'=cmd,out,-2.5",
    ];
    assert_eq!(lines, expected);
}
