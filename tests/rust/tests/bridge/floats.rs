//! An integer becomes a float only if that changes nothing.

use std::collections::BTreeMap;

use sambridge::{Array, Record, Value};

#[test]
fn an_integer_is_decoded_as_a_float_only_if_that_holds_it() {
    let odd = (1 << 53) + 1;
    for (number, fits) in [(odd - 1, true), (i64::MIN, true), (odd, false), (i64::MAX, false)] {
        let mut record = Record::new("Reading");
        record.set("x", number);
        let array = Value::from(Array::new(&[1], vec![number]).unwrap());
        let decoded = [
            Value::Int(number).decode::<f64>(),
            array.decode::<Vec<f64>>().map(|items| items[0]),
            Value::from(record).decode::<BTreeMap<String, f64>>().map(|fields| fields["x"]),
        ];
        for float in decoded {
            assert_eq!(float.ok(), fits.then_some(number as f64), "{number}");
        }
    }
    assert_eq!(Value::Int(1 << 24).decode::<f32>().unwrap(), 16_777_216.0);
    assert!(Value::Int((1 << 24) + 1).decode::<f32>().is_err());
}
