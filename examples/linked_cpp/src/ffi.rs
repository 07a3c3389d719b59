//! The one function that Rust needs of the C++ code.

#[cxx::bridge]
mod bridge {
    // SAFETY: `model_types` has no preconditions, and its exceptions become errors.
    unsafe extern "C++" {
        include!("linked-cpp/src/models.hpp");

        #[namespace = "sambridge"]
        type Catalogue = sambridge_cpp::CppCatalogue;

        fn model_types() -> Result<UniquePtr<Catalogue>>;
    }
}

pub use bridge::model_types;
