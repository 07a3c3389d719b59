//! Everything that crosses between Rust and C++. `glue/` holds the C++ side.

use cxx::{ExternType, type_id};
use sambridge::advance_between;

use crate::adapters::*;
use crate::bag::*;
use crate::catalogue::*;
use crate::connection::*;
use crate::continuous::*;
use crate::error::{Error, new_error, refuse_param, take_error};
use crate::model::*;
use crate::simulator::*;
use crate::value::*;

// What `include/sambridge/value.hpp` sets aside for a value.
const _: () = assert!(size_of::<Value>() == 32 && align_of::<Value>() == 8);

// SAFETY: the C++ class is nothing but storage of the size and alignment checked above. It always
// holds a Rust value, which may be moved bytewise, and only Rust functions touch that.
unsafe impl ExternType for Value {
    type Id = type_id!("sambridge::Value");
    type Kind = cxx::kind::Trivial;
}

/// Starts the life of a C++ value, as null.
///
/// # Safety
///
/// `place` is the storage of a C++ `Value`, and owns nothing.
unsafe fn value_construct(place: *mut Value) {
    // SAFETY: by the contract above, `place` is valid and aligned, and nothing there needs a drop.
    unsafe { place.write(Value::default()) }
}

// SAFETY: the headers state that an object is called by one thread at a time, but not always by
// the same one. None of these is `Sync`, so Rust keeps to that.
unsafe impl Send for bridge::Model {}
// SAFETY: as for `Model`.
unsafe impl Send for bridge::Stepped {}
// SAFETY: as for `Model`.
unsafe impl Send for bridge::Continuous {}
// SAFETY: as for `Model`.
unsafe impl Send for bridge::Function {}
// SAFETY: as for `Model`.
unsafe impl Send for bridge::Factory {}
// SAFETY: a factory is called in turns, unless its type has declared itself thread-safe.
unsafe impl Sync for bridge::Factory {}

// The bridge cannot elide these lifetimes, and cxx wants `unsafe` wherever one is named.
#[allow(clippy::needless_lifetimes, clippy::missing_safety_doc)]
#[cxx::bridge(namespace = "sambridge::ffi")]
pub(crate) mod bridge {
    /// In the order of the C++ `Value::Kind`.
    enum Kind {
        Null,
        Bool,
        Int,
        Float,
        String,
        Bytes,
        List,
        Map,
        Record,
        Array,
    }

    struct Optional {
        present: bool,
        value: Value,
    }

    struct Field {
        name: String,
        value: Value,
    }

    struct Arrival {
        port: usize,
        value: Value,
    }

    struct PortKey<'a> {
        named: bool,
        name: &'a str,
        position: usize,
    }

    struct PortText {
        name: String,
        ty: String,
        unit: String,
    }

    struct InterfaceText {
        inputs: Vec<PortText>,
        outputs: Vec<PortText>,
        pure_output: bool,
        time_unit: String,
    }

    struct ParamText {
        name: String,
        ty: String,
        required: bool,
        fallback: Optional,
    }

    struct TypeText {
        name: String,
        doc: String,
        thread_safe: bool,
        declares_params: bool,
        params: Vec<ParamText>,
        declares_interface: bool,
        interface: InterfaceText,
    }

    struct StateText {
        name: String,
        initial: f64,
        quantum: f64,
    }

    struct ThresholdText {
        state: String,
        level: f64,
        rising: bool,
        falling: bool,
        port: String,
    }

    /// In the order of the C++ `InputTiming`.
    enum Timing {
        End,
        Start,
        Split,
    }

    struct Advance {
        time_advance: f64,
        absolute: bool,
        next_time: f64,
    }

    #[namespace = "sambridge"]
    extern "C++" {
        include!("sambridge-cpp/glue/calls.hpp");

        type Value = crate::value::Value;
        type Model;
        type Stepped;
        type Continuous;
        type Function;
        /// A C++ `sambridge::Catalogue`.
        #[cxx_name = "Catalogue"]
        type CppCatalogue;
    }

    impl Vec<Value> {}
    impl UniquePtr<CppCatalogue> {}

    // SAFETY: these keep no reference beyond the call, and `calls.hpp` catches every exception.
    unsafe extern "C++" {
        type Factory;

        fn unwrap_catalogue(catalogue: &CppCatalogue) -> &Catalogue;
        fn build(factory: &Factory, params: &Params) -> Result<Box<Component>>;

        fn model_interface(model: &Model) -> Result<InterfaceText>;
        fn model_initialize(model: Pin<&mut Model>) -> Result<()>;
        fn model_advance(model: &Model) -> Result<Advance>;
        fn model_output(model: &Model, outputs: &mut Outputs) -> Result<()>;
        fn model_internal(model: Pin<&mut Model>) -> Result<()>;
        fn model_external(model: Pin<&mut Model>, elapsed: f64, inputs: &Inputs) -> Result<()>;
        fn model_confluent(model: Pin<&mut Model>, inputs: &Inputs) -> Result<()>;
        fn model_result(model: &Model, time: f64) -> Result<Optional>;

        fn stepped_interface(code: &Stepped) -> Result<InterfaceText>;
        /// Returns whether the code has finished, as `stepped_step` does.
        fn stepped_initialize(code: Pin<&mut Stepped>) -> Result<bool>;
        fn stepped_input_timing(code: &Stepped) -> Result<Timing>;
        fn stepped_initial_output(
            code: Pin<&mut Stepped>,
            inputs: &Held,
            outputs: &mut Outputs,
        ) -> Result<()>;
        fn stepped_step(
            code: Pin<&mut Stepped>,
            t: f64,
            dt: f64,
            inputs: &Held,
            outputs: &mut Outputs,
        ) -> Result<bool>;
        fn stepped_finished(code: &Stepped) -> Result<bool>;
        fn stepped_result(code: &Stepped, time: f64) -> Result<Optional>;

        fn function_interface(code: &Function) -> Result<InterfaceText>;
        fn function_call(
            code: Pin<&mut Function>,
            port: usize,
            value: &Value,
            inputs: &Held,
            answers: &mut Answers,
        ) -> Result<()>;
        fn function_result(code: &Function, time: f64) -> Result<Optional>;

        fn continuous_interface(code: &Continuous) -> Result<InterfaceText>;
        fn continuous_states(code: &Continuous) -> Result<Vec<StateText>>;
        fn continuous_thresholds(code: &Continuous) -> Result<Vec<ThresholdText>>;
        fn continuous_derivatives(
            code: &Continuous,
            t: f64,
            state: &[f64],
            inputs: &Held,
            rates: &mut [f64],
        ) -> Result<()>;
        fn continuous_jump(
            code: Pin<&mut Continuous>,
            t: f64,
            state: &mut [f64],
            inputs: &Held,
        ) -> Result<()>;
        fn continuous_output(
            code: &Continuous,
            now: &Snapshot,
            outputs: &mut Outputs,
        ) -> Result<()>;
        fn continuous_result(code: &Continuous, now: &Snapshot) -> Result<Optional>;

        #[cxx_name = "save_code"]
        fn model_save(code: &Model) -> Result<Optional>;
        #[cxx_name = "restore_code"]
        fn model_restore(code: Pin<&mut Model>, state: &Value) -> Result<()>;
        #[cxx_name = "save_code"]
        fn stepped_save(code: &Stepped) -> Result<Optional>;
        #[cxx_name = "restore_code"]
        fn stepped_restore(code: Pin<&mut Stepped>, state: &Value) -> Result<()>;
        #[cxx_name = "save_code"]
        fn function_save(code: &Function) -> Result<Optional>;
        #[cxx_name = "restore_code"]
        fn function_restore(code: Pin<&mut Function>, state: &Value) -> Result<()>;
        #[cxx_name = "save_code"]
        fn continuous_save(code: &Continuous) -> Result<Optional>;
        #[cxx_name = "restore_code"]
        fn continuous_restore(code: Pin<&mut Continuous>, state: &Value) -> Result<()>;
    }

    extern "Rust" {
        type Error;
        fn take_error() -> Box<Error>;
        fn new_error(message: &str, help: &str) -> Box<Error>;
        fn refuse_param(name: &str, reason: &str) -> Box<Error>;
        fn pass_on(&self);
        fn text(&self) -> String;
        fn message(&self) -> &str;
    }

    extern "Rust" {
        unsafe fn value_construct(place: *mut Value);
        fn value_clone(value: &Value) -> Value;
        fn value_clear(value: &mut Value);
        fn value_equals(a: &Value, b: &Value) -> bool;
        fn value_text(value: &Value) -> String;
        fn value_kind(value: &Value) -> Kind;
        fn from_bool(value: bool) -> Value;
        fn from_int(value: i64) -> Value;
        fn from_float(value: f64) -> Value;
        fn from_text(text: &str) -> Value;
        fn from_bytes(bytes: &[u8]) -> Value;
        fn from_items(items: &[Value]) -> Value;
        fn from_numbers(element: &str, shape: &[usize], bytes: &[u8]) -> Result<Value>;
        fn empty_map() -> Value;
        fn empty_record(name: &str) -> Value;
        fn set_field(value: &mut Value, name: &str, field: &Value) -> Result<()>;
        fn to_bool(value: &Value) -> Result<bool>;
        fn to_int(value: &Value) -> Result<i64>;
        fn to_float(value: &Value) -> Result<f64>;
        fn to_text(value: &Value) -> Result<&str>;
        fn to_bytes(value: &Value) -> Result<&[u8]>;
        fn to_items(value: &Value) -> Result<Vec<Value>>;
        fn array_shape(value: &Value) -> Result<&[usize]>;
        unsafe fn array_bytes<'a>(value: &'a Value, element: &str) -> Result<&'a [u8]>;
        fn record_name(value: &Value) -> Result<&str>;
        fn field_names(value: &Value) -> Result<Vec<String>>;
        fn find_field(value: &Value, name: &str, place: &mut Value) -> bool;
        fn field(value: &Value, name: &str) -> Result<Value>;
    }

    extern "Rust" {
        type Inputs<'a>;
        fn time(self: &Inputs) -> f64;
        fn arrivals(self: &Inputs, as_sent: bool) -> Vec<Arrival>;
        fn values(self: &Inputs, port: PortKey) -> Result<Vec<Value>>;

        type Outputs<'a, 'b>;
        fn time(self: &Outputs) -> f64;
        fn send(self: &mut Outputs, port: PortKey, value: &Value) -> Result<()>;

        type Answers<'a>;
        fn send(self: &mut Answers, port: PortKey, value: &Value) -> Result<()>;

        type Held<'a>;
        fn find(self: &Held, port: PortKey, place: &mut Value) -> Result<bool>;
        fn values(self: &Held, port: PortKey) -> Result<Vec<Value>>;

        type Snapshot<'a>;
        fn time(self: &Snapshot) -> f64;
        unsafe fn state<'a>(self: &'a Snapshot) -> &'a [f64];
        unsafe fn requantized<'a>(self: &'a Snapshot) -> &'a [usize];
        unsafe fn inputs<'a>(self: &'a Snapshot<'a>) -> &'a Held<'a>;
        fn send_requantized(self: &Snapshot, outputs: &mut Outputs) -> Result<()>;
        fn to_map(self: &Snapshot) -> Value;

        type Params<'a>;
        fn find(self: &Params, name: &str, place: &mut Value) -> bool;
        fn seed(self: &Params, place: &mut u64) -> bool;
        fn require(self: &Params, name: &str) -> Result<Value>;
    }

    extern "Rust" {
        type Grid;
        fn new_grid(step: f64) -> Result<Box<Grid>>;
        fn fraction_grid(numerator: u64, denominator: u64) -> Result<Box<Grid>>;
        fn advance_between(last: f64, next: f64) -> f64;

        type Component;
        fn adopt_model(model: UniquePtr<Model>) -> Result<Box<Component>>;
        fn adopt_stepped(code: UniquePtr<Stepped>, grid: &Grid) -> Result<Box<Component>>;
        fn adopt_function(code: UniquePtr<Function>) -> Result<Box<Component>>;
        fn adopt_continuous(
            code: UniquePtr<Continuous>,
            second_order: bool,
        ) -> Result<Box<Component>>;
        fn adopt_sampled(
            code: UniquePtr<Continuous>,
            second_order: bool,
            samples: &Grid,
        ) -> Result<Box<Component>>;
    }

    extern "Rust" {
        type Catalogue;
        fn empty_catalogue() -> Box<Catalogue>;
        fn builtin_catalogue() -> Box<Catalogue>;
        fn with(&self, text: TypeText, factory: UniquePtr<Factory>) -> Result<Box<Catalogue>>;
        fn create(&self, name: &str, params: Vec<Field>) -> Result<Box<Component>>;
        fn serve(&self, args: &CxxVector<CxxString>) -> u8;
    }

    extern "Rust" {
        type Connection;
        fn create(&self, name: &str, params: Vec<Field>) -> Result<Box<Component>>;
    }

    extern "Rust" {
        type Launcher;
        fn new_launcher(
            types: &Catalogue,
            grpc: bool,
            sambridge_command: &CxxVector<CxxString>,
            interpreter: &CxxString,
        ) -> Box<Launcher>;
        fn connect(&self, name: &str, keys: &Value, folder: &CxxString) -> Result<Box<Connection>>;
        fn prepare(&self, path: &CxxString, overrides: Vec<Field>) -> Result<Box<Component>>;
    }

    extern "Rust" {
        type Simulator;
        fn new_simulator(instance: Box<Component>) -> Result<Box<Simulator>>;
        fn interface(&self) -> InterfaceText;
        fn check_port(&self, input: bool, name: &str) -> Result<usize>;
        fn last_time(&self) -> f64;
        fn next_time(&self) -> f64;
        fn initialize(&mut self) -> Result<f64>;
        fn time_advance(&self) -> Result<f64>;
        fn output(&mut self) -> Result<Vec<Field>>;
        fn internal_transition(&mut self) -> Result<f64>;
        fn external_transition(
            &mut self,
            elapsed: f64,
            absolute: bool,
            time: f64,
            inputs: Vec<Field>,
        ) -> Result<f64>;
        fn confluent_transition(&mut self, inputs: Vec<Field>) -> Result<f64>;
        fn result(&self, time: f64) -> Result<Optional>;
    }
}
