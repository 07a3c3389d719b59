//! The two calls of `Native.java`. A reply is a list of the value, or else of a message and its help.
#![allow(unsafe_code)]

use std::panic::catch_unwind;
use std::sync::OnceLock;

use jni::objects::{GlobalRef, JByteArray, JClass, JStaticMethodID, JValue};
use jni::signature::ReturnType;
use jni::{JNIEnv, JavaVM};
use sambridge::{Error, ErrorKind, Result, Value};
use sambridge_core::saved::{read_value, write_value};

struct Jvm {
    vm: JavaVM,
    native: GlobalRef,
    answer: JStaticMethodID,
}

static JVM: OnceLock<Jvm> = OnceLock::new();

fn broken(error: jni::errors::Error) -> Error {
    Error::new(ErrorKind::Model, format!("the JVM has failed: {error}"))
}

fn encode(items: impl IntoIterator<Item = Value>) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(64);
    write_value(&mut bytes, &Value::list(items)).map(|()| bytes)
}

/// Has the Java object with this number do `operation`.
pub fn call<const N: usize>(operation: &str, number: i64, arguments: [Value; N]) -> Result<Value> {
    let Jvm { vm, native, answer } = JVM.get().expect("Java has called before it is called");
    let request = encode([operation.into(), number.into()].into_iter().chain(arguments))?;
    let mut env = vm.attach_current_thread_as_daemon().map_err(broken)?;
    let mut exchange = || {
        let request = env.auto_local(env.byte_array_from_slice(&request)?);
        let arguments = [JValue::Object(&request).as_jni()];
        // SAFETY: the method is this class's, and takes and returns an array of bytes.
        let reply = unsafe {
            env.call_static_method_unchecked(native, *answer, ReturnType::Array, &arguments)
        };
        let reply = env.auto_local(JByteArray::from(reply?.l()?));
        env.convert_byte_array(&*reply)
    };
    let reply = exchange().map_err(|error| {
        // Only a lack of memory keeps `answer` from replying. This prints the exception, and clears it.
        let _ = env.exception_describe();
        broken(error).with_help("after an OutOfMemoryError, raise `-Xmx` in the host's `options`")
    })?;
    match &read_value(&reply)? {
        Value::List(parts) if let [value] = &**parts => Ok(value.clone()),
        failure => {
            let (message, help): (String, String) = failure.decode()?;
            Err(Error::new(ErrorKind::Model, message).with_help(help))
        }
    }
}

#[unsafe(no_mangle)]
extern "system" fn Java_sambridge_Native_exchange<'a>(
    mut env: JNIEnv<'a>,
    class: JClass<'a>,
    request: JByteArray<'a>,
) -> JByteArray<'a> {
    let mut exchange = || {
        if JVM.get().is_none() {
            let answer = env.get_static_method_id(&class, "answer", "([B)[B")?;
            let _ = JVM.set(Jvm {
                vm: env.get_java_vm()?,
                native: env.new_global_ref(&class)?,
                answer,
            });
        }
        let request = env.convert_byte_array(&request)?;
        let reply = catch_unwind(|| encode([crate::driver::answer(&read_value(&request)?)?]));
        let reply =
            reply.unwrap_or_else(|_| Err(Error::invalid("the native library has panicked")));
        let failure = |error: Error| encode([error.to_string().as_str().into(), Value::Null]);
        env.byte_array_from_slice(&reply.or_else(failure).unwrap_or_default())
    };
    // With an exception pending, Java ignores what is returned.
    exchange().unwrap_or_default()
}
