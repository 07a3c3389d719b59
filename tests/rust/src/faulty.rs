//! A clock that goes wrong at a given time. The C++ and Python hosts of the tests have its twin.

use std::io::Write;
use std::time::Duration;

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs};

/// Puts out 1, 2, 3... at those times, until `fault` strikes in the event at the time `at`.
struct Faulty {
    fault: String,
    at: i64,
    seconds: f64,
    log: Option<String>,
    tick: i64,
    advance: f64,
}

impl Model for Faulty {
    fn interface(&self) -> Interface {
        Interface::new().input("in").output("out")
    }

    fn time_advance(&self) -> f64 {
        self.advance
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let astray = self.fault == "undeclared" && self.tick + 1 == self.at;
        Ok(outputs.send(if astray { "oot" } else { "out" }, &(self.tick + 1))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.tick += 1;
        self.advance = if self.fault == "loop" && self.tick >= self.at { 0.0 } else { 1.0 };
        if self.tick != self.at {
            return Ok(());
        }
        if let Some(log) = &self.log {
            writeln!(std::fs::File::options().create(true).append(true).open(log)?, "struck")?;
        }
        println!("last words of {}", std::process::id());
        match self.fault.as_str() {
            "error" => return Err("the valve is stuck".into()),
            "panic" => panic!("the valve is stuck"),
            "crash" => std::process::abort(),
            "exit" => std::process::exit(0),
            "busy" => std::thread::sleep(Duration::from_secs_f64(self.seconds)),
            "negative" => self.advance = -1.0,
            "nan" => self.advance = f64::NAN,
            _ => {}
        }
        Ok(())
    }

    fn external_transition(&mut self, elapsed: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        self.advance -= elapsed;
        Ok(())
    }
}

impl Drop for Faulty {
    fn drop(&mut self) {
        if self.fault == "farewell" {
            println!("released");
        } else if self.fault == "last-gasp" {
            std::process::abort();
        }
    }
}

pub(crate) fn model_type() -> ModelType {
    ModelType::new("Faulty", |params| {
        let (fault, at) = (params.get("fault")?, params.get_or("at", 3)?);
        let (seconds, log) = (params.get_or("seconds", 60.0)?, params.get_or("log", None)?);
        Ok(Faulty { fault, at, seconds, log, tick: 0, advance: 1.0 })
    })
}
