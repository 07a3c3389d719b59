//! A C++ `Model` as a Rust one.

use cxx::UniquePtr;
use sambridge::{Fault, Interface, Model, Port, Result};

use crate::bag::{Inputs, Outputs};
use crate::code::Code;
use crate::error;
use crate::ffi::bridge::{self, Advance, InterfaceText, Optional, PortText};
use crate::value::Value;

/// Any model that C++ holds, and what errors call it.
pub struct Component {
    pub model: Box<dyn Model>,
    pub name: String,
}

impl Component {
    pub fn new(model: impl Model, name: &str) -> Box<Self> {
        Box::new(Self { model: Box::new(model), name: name.into() })
    }
}

struct CppModel {
    code: Code<bridge::Model>,
    // Rust's `interface` and `time_advance` cannot fail, so C++ is asked where it still may.
    interface: Interface,
    advance: Advance,
}

pub fn adopt_model(model: UniquePtr<bridge::Model>) -> error::Result<Box<Component>> {
    let code = Code::new(model)?;
    let interface = code.call(bridge::model_interface)?.parse()?;
    let advance = Advance { time_advance: f64::INFINITY, absolute: false, next_time: 0.0 };
    Ok(Component::new(CppModel { code, interface, advance }, ""))
}

impl CppModel {
    fn reschedule(&mut self) -> Result<(), Fault> {
        let advance = self.code.call(bridge::model_advance);
        self.advance = advance.map_err(|error| error.in_operation("time_advance"))?;
        Ok(())
    }
}

impl Model for CppModel {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.code.call_mut(bridge::model_initialize)?;
        self.reschedule()
    }

    fn time_advance(&self) -> f64 {
        self.advance.time_advance
    }

    fn next_time(&self) -> Option<f64> {
        self.advance.absolute.then_some(self.advance.next_time)
    }

    fn output(&self, outputs: &mut sambridge::Outputs<'_>) -> Result<(), Fault> {
        Ok(self.code.call(|model| bridge::model_output(model, &mut Outputs(outputs)))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.code.call_mut(bridge::model_internal)?;
        self.reschedule()
    }

    fn external_transition(
        &mut self,
        elapsed: f64,
        inputs: &sambridge::Inputs<'_>,
    ) -> Result<(), Fault> {
        self.code.call_mut(|model| bridge::model_external(model, elapsed, &Inputs(*inputs)))?;
        self.reschedule()
    }

    fn confluent_transition(&mut self, inputs: &sambridge::Inputs<'_>) -> Result<(), Fault> {
        self.code.call_mut(|model| bridge::model_confluent(model, &Inputs(*inputs)))?;
        self.reschedule()
    }

    fn result(&self, time: f64) -> Result<Option<sambridge::Value>, Fault> {
        Ok(self.code.call(|model| bridge::model_result(model, time))?.into())
    }

    // With the time advance, which is asked for once after each transition and may be drawn at random.
    fn save(&self) -> Result<Option<sambridge::Value>, Fault> {
        let own: Option<sambridge::Value> = self.code.call(bridge::model_save)?.into();
        let whole = |own| sambridge::Value::encode(&(self.time_advance(), self.next_time(), own));
        Ok(own.map(whole).transpose()?)
    }

    fn restore(&mut self, state: &sambridge::Value) -> Result<(), Fault> {
        let (time_advance, next, own): (_, Option<_>, _) = state.decode()?;
        self.advance =
            Advance { time_advance, absolute: next.is_some(), next_time: next.unwrap_or(0.0) };
        Ok(self.code.call_mut(|model| bridge::model_restore(model, &Value(own)))?)
    }
}

impl From<Optional> for Option<sambridge::Value> {
    fn from(optional: Optional) -> Self {
        optional.present.then_some(optional.value.0)
    }
}

impl From<Option<sambridge::Value>> for Optional {
    fn from(value: Option<sambridge::Value>) -> Self {
        Self { present: value.is_some(), value: Value(value.unwrap_or_default()) }
    }
}

impl InterfaceText {
    pub(crate) fn parse(&self) -> Result<Interface> {
        let port = |PortText { name, ty, unit }: &PortText| -> Result<Port> {
            Ok(Port::new(name.as_str(), ty.parse()?).with_unit(unit.as_str()))
        };
        let mut interface =
            Interface::new().pure_output(self.pure_output).with_time_unit(self.time_unit.as_str());
        for input in &self.inputs {
            interface = interface.input(port(input)?);
        }
        for output in &self.outputs {
            interface = interface.output(port(output)?);
        }
        Ok(interface)
    }
}

impl From<&Interface> for InterfaceText {
    fn from(interface: &Interface) -> Self {
        let text = |port: &Port| PortText {
            name: port.name().into(),
            ty: port.ty().to_string(),
            unit: port.unit().unwrap_or_default().into(),
        };
        Self {
            inputs: interface.inputs().iter().map(text).collect(),
            outputs: interface.outputs().iter().map(text).collect(),
            pure_output: interface.has_pure_output(),
            time_unit: interface.time_unit().unwrap_or_default().into(),
        }
    }
}
