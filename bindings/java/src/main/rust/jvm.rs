//! The two calls of `Native.java`, which tells what their bytes are.
#![allow(unsafe_code)]

use std::panic::catch_unwind;
use std::ptr::NonNull;
use std::sync::{Mutex, OnceLock};

use jni::objects::{GlobalRef, JByteArray, JClass, JStaticMethodID};
use jni::signature::ReturnType;
use jni::sys::jvalue;
use jni::{JNIEnv, JavaVM};
use sambridge::{Error, ErrorKind, Result, Value};
use sambridge_core::saved::{read_value, write_value};

use crate::driver::lock;

struct Jvm {
    vm: JavaVM,
    native: GlobalRef,
    answer: JStaticMethodID,
}

static JVM: OnceLock<Jvm> = OnceLock::new();

fn broken(error: jni::errors::Error) -> Error {
    Error::new(ErrorKind::Model, format!("the JVM has failed: {error}"))
}

/// Memory that Java sees too. A small request and its reply cross in it, which takes one call of JNI
/// where arrays take seven.
struct Window {
    bytes: NonNull<[u8; WINDOW]>,
    view: GlobalRef,
}

const WINDOW: usize = 4096;

// SAFETY: its bytes are its own, and Java touches them only during a call that has the window.
unsafe impl Send for Window {}

/// Those that no call has now. None is ever freed.
static WINDOWS: Mutex<Vec<Window>> = Mutex::new(Vec::new());

impl Window {
    fn new(env: &mut JNIEnv<'_>) -> jni::errors::Result<Self> {
        let bytes = NonNull::from(Box::leak(Box::new([0; WINDOW])));
        // SAFETY: the bytes stay for ever.
        let view = unsafe { env.new_direct_byte_buffer(bytes.as_ptr().cast(), WINDOW)? };
        Ok(Self { bytes, view: env.new_global_ref(env.auto_local(view))? })
    }

    fn bytes(&mut self) -> &mut [u8; WINDOW] {
        // SAFETY: as for `Send`.
        unsafe { self.bytes.as_mut() }
    }

    /// Returns the reply, unless that is in the window.
    fn exchange(
        &mut self,
        env: &mut JNIEnv<'_>,
        Jvm { native, answer, .. }: &Jvm,
        request: &[u8],
    ) -> jni::errors::Result<Option<Vec<u8>>> {
        let mut large = None;
        match self.bytes().get_mut(..request.len()) {
            Some(room) => room.copy_from_slice(request),
            None => large = Some(env.auto_local(env.byte_array_from_slice(request)?)),
        }
        let large = large.as_ref().map_or(std::ptr::null_mut(), |array| array.as_raw());
        let arguments = [jvalue { l: self.view.as_raw() }, jvalue { l: large }];
        // SAFETY: the method is this class's, takes a buffer and an array of bytes, and returns an array.
        let reply = unsafe {
            env.call_static_method_unchecked(native, *answer, ReturnType::Array, &arguments)
        };
        let reply = Some(JByteArray::from(reply?.l()?)).filter(|reply| !reply.is_null());
        reply.map(|reply| env.convert_byte_array(env.auto_local(reply))).transpose()
    }
}

/// Has the Java object with this number do `operation`.
pub fn call<const N: usize>(operation: &str, number: i64, arguments: [Value; N]) -> Result<Value> {
    let jvm = JVM.get().expect("Java has called before it is called");
    let mut request = Vec::with_capacity(64);
    let head = [operation.into(), number.into(), Value::Int(N as i64)];
    head.iter().chain(&arguments).try_for_each(|item| write_value(&mut request, item))?;
    let mut env = jvm.vm.attach_current_thread_as_daemon().map_err(broken)?;
    let spare = lock(&WINDOWS).pop();
    let mut window = spare.map_or_else(|| Window::new(&mut env), Ok).map_err(broken)?;
    let reply = match window.exchange(&mut env, jvm, &request) {
        Ok(large) => read_reply(large.as_deref().unwrap_or(window.bytes())),
        Err(error) => {
            // Only a lack of memory keeps `answer` from replying. This prints the exception, and clears it.
            let _ = env.exception_describe();
            Err(broken(error)
                .with_help("after an OutOfMemoryError, raise `-Xmx` in the host's `options`"))
        }
    };
    lock(&WINDOWS).push(window);
    reply
}

fn read_reply(reply: &[u8]) -> Result<Value> {
    let value = read_value(&reply[1..])?;
    if reply[0] == 0 {
        return Ok(value);
    }
    let (message, help): (String, String) = value.decode()?;
    Err(Error::new(ErrorKind::Model, message).with_help(help))
}

fn encode(items: impl IntoIterator<Item = Value>) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(64);
    write_value(&mut bytes, &Value::list(items)).map(|()| bytes)
}

#[unsafe(no_mangle)]
extern "system" fn Java_sambridge_Native_exchange<'a>(
    mut env: JNIEnv<'a>,
    class: JClass<'a>,
    request: JByteArray<'a>,
) -> JByteArray<'a> {
    let mut exchange = || {
        if JVM.get().is_none() {
            let answer =
                env.get_static_method_id(&class, "answer", "(Ljava/nio/ByteBuffer;[B)[B")?;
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
