use std::fmt;
use std::sync::Arc;

use bytes::Bytes;

use super::Value;
use crate::{Error, Result, limits};

#[cfg(target_endian = "big")]
compile_error!("arrays are kept as they travel, in little-endian order");

/// A Rust number that an [`Array`] can hold.
pub trait Number: sealed::Sealed + Copy + Send + 'static {
    /// The element type that stands for this number.
    const ELEMENT: Element;
}

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
}

macro_rules! elements {
    ($($variant:ident $number:ident),*) => {
        /// The type of an [`Array`]'s elements.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Element {
            $(#[doc = concat!("`", stringify!($number), "`")] $variant,)*
            /// One byte, which is false when it is zero.
            Bool,
        }

        impl Element {
            /// Every element type.
            pub const ALL: &[Element] = &[$(Self::$variant,)* Self::Bool];

            /// The name in a port's type, such as `f64`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($number),)*
                    Self::Bool => "bool",
                }
            }

            /// The size of one element, in bytes.
            pub fn size(self) -> usize {
                match self {
                    $(Self::$variant => size_of::<$number>(),)*
                    Self::Bool => 1,
                }
            }

            fn scalar(self, bytes: &[u8]) -> Scalar {
                match self {
                    $(Self::$variant => bytemuck::pod_read_unaligned::<$number>(bytes).widen(),)*
                    Self::Bool => Scalar::Bool(bytes[0] != 0),
                }
            }
        }

        $(
            impl sealed::Sealed for $number {}
            impl Number for $number {
                const ELEMENT: Element = Element::$variant;
            }
        )*
    };
}
elements!(F64 f64, F32 f32, I64 i64, I32 i32, I16 i16, I8 i8, U64 u64, U32 u32, U16 u16, U8 u8);

impl Element {
    /// The element type of that [`name`](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|element| element.name() == name)
    }
}

/// One element of an array, in a type wide enough for all of its kind.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Scalar {
    Bool(bool),
    Int(i64),
    Unsigned(u64),
    Float(f64),
}

trait Widen {
    fn widen(self) -> Scalar;
}

macro_rules! widen {
    ($variant:ident: $($number:ty),*) => {$(
        impl Widen for $number {
            fn widen(self) -> Scalar {
                Scalar::$variant(self.into())
            }
        }
    )*};
}
widen!(Float: f64, f32);
widen!(Int: i64, i32, i16, i8, u32, u16, u8);
widen!(Unsigned: u64);

/// Packed numbers of one type with a shape, in row-major order. Clones share the numbers.
#[derive(Clone, PartialEq)]
pub struct Array(Arc<Content>);

#[derive(PartialEq)]
struct Content {
    element: Element,
    shape: Vec<usize>,
    data: Bytes,
}

struct Owner<T>(Vec<T>);

impl<T: Number> AsRef<[u8]> for Owner<T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl Array {
    /// An array of the given shape. It takes `numbers` without copying them.
    pub fn new<T: Number>(shape: &[usize], numbers: Vec<T>) -> Result<Self> {
        Self::from_bytes(T::ELEMENT, shape, Bytes::from_owner(Owner(numbers)))
    }

    /// An array from its elements' little-endian bytes.
    pub fn from_bytes(element: Element, shape: &[usize], data: impl Into<Bytes>) -> Result<Self> {
        let data = data.into();
        if shape.len() > limits::ARRAY_DIMENSIONS {
            let limit = limits::ARRAY_DIMENSIONS;
            return Err(Error::invalid(format!("an array has at most {limit} dimensions")));
        }
        let size = shape.iter().try_fold(element.size(), |size, &n| size.checked_mul(n));
        if size != Some(data.len()) {
            let (name, count) = (element.name(), data.len() as f64 / element.size() as f64);
            let message = format!("{count} elements of {name} do not fill the shape {shape:?}");
            return Err(Error::invalid(message));
        }
        Ok(Self(Arc::new(Content { element, shape: shape.to_vec(), data })))
    }

    /// The type of the elements.
    pub fn element(&self) -> Element {
        self.0.element
    }

    /// The length of each dimension.
    pub fn shape(&self) -> &[usize] {
        &self.0.shape
    }

    /// The elements' little-endian bytes, at no particular alignment.
    pub fn bytes(&self) -> &Bytes {
        &self.0.data
    }

    /// The elements in row-major order, if they are of the type `T`.
    pub fn iter<T: Number>(&self) -> Result<impl ExactSizeIterator<Item = T> + '_> {
        if T::ELEMENT != self.element() {
            let (have, want) = (self.element().name(), T::ELEMENT.name());
            return Err(Error::invalid(format!("the array holds {have}, not {want}")));
        }
        Ok(self.bytes().chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned))
    }

    /// A copy of the elements in row-major order, if they are of the type `T`.
    pub fn to_vec<T: Number>(&self) -> Result<Vec<T>> {
        Ok(self.iter()?.collect())
    }

    /// The element at a position in row-major order.
    #[doc(hidden)]
    pub fn scalar(&self, index: usize) -> Scalar {
        let size = self.element().size();
        self.element().scalar(&self.bytes()[index * size..][..size])
    }

    /// The elements in row-major order, each as the nearest float.
    #[doc(hidden)]
    pub fn floats(&self) -> impl ExactSizeIterator<Item = f64> + '_ {
        let element = self.element();
        self.bytes().chunks_exact(element.size()).map(move |bytes| match element.scalar(bytes) {
            Scalar::Bool(truth) => truth.into(),
            Scalar::Int(number) => number as f64,
            Scalar::Unsigned(number) => number as f64,
            Scalar::Float(number) => number,
        })
    }

    /// The whole array as a view that splits into rows.
    #[doc(hidden)]
    pub fn rows(&self) -> Rows<'_> {
        Rows { array: self, shape: self.shape(), start: 0 }
    }
}

/// A part of an array: all elements below some leading indices.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    array: &'a Array,
    shape: &'a [usize],
    start: usize,
}

impl<'a> Rows<'a> {
    /// The one element, where no dimension is left.
    pub fn scalar(self) -> Option<Scalar> {
        self.shape.is_empty().then(|| self.array.scalar(self.start))
    }

    /// The parts along the first dimension. An array without elements has none, however long
    /// its other dimensions claim to be.
    pub fn split(self) -> impl ExactSizeIterator<Item = Rows<'a>> {
        let (count, shape) = match self.shape.split_first() {
            Some((&count, shape)) if !self.array.bytes().is_empty() => (count, shape),
            _ => (0, &[][..]),
        };
        let stride: usize = shape.iter().product();
        (0..count).map(move |row| Rows { shape, start: self.start + row * stride, ..self })
    }
}

impl<T: Number> From<Vec<T>> for Array {
    fn from(numbers: Vec<T>) -> Self {
        Self::new(&[numbers.len()], numbers).expect("a vector fills its own length")
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        Self::Array(array)
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "array<{}>{:?}", self.element().name(), self.shape())
    }
}
