// Names that the other headers need, and that users do not.
#pragma once

#include <memory>
#include <type_traits>
#include <utility>

namespace sambridge {

// Rust types, which only the library looks into. So users need no cxx.
namespace ffi {
struct Answers;
struct Catalogue;
struct Connection;
struct Error;
struct Grid;
struct Held;
struct Inputs;
struct Component;
struct Outputs;
struct Params;
struct Simulator;
struct Snapshot;
}  // namespace ffi

namespace detail {

// The library's way in to the private parts of the public classes.
struct Access;

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

template <class>
constexpr bool never = false;

// Whether `T` is a `Base`, or a `std::unique_ptr` to one.
template <class Base, class T>
constexpr bool provides =
    std::is_base_of_v<Base, T> || std::is_convertible_v<T, std::unique_ptr<Base>>;

template <class Base, class T>
std::unique_ptr<Base> own(T object) {
    if constexpr (std::is_base_of_v<Base, T>) {
        return std::make_unique<T>(std::move(object));
    } else {
        return object;
    }
}

}  // namespace detail
}  // namespace sambridge
