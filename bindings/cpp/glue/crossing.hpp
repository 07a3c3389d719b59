// How the public classes' contents cross to Rust and back.
#pragma once

#include <string_view>

#include "sambridge-cpp/src/ffi.rs.h"

namespace sambridge::detail {

// Refuses anything that is not UTF-8.
rust::Str text(std::string_view content);

inline rust::String owned_text(std::string_view content) {
    const rust::Str checked = text(content);
    return {checked.data(), checked.size()};
}

template <class T>
Owned<T> owned(rust::Box<T> box) {
    return {box.into_raw(), [](T* raw) { rust::Box<T>::from_raw(raw); }};
}

struct Access {
    static Error error(rust::Box<ffi::Error> error) {
        return Error(std::shared_ptr<const ffi::Error>(owned(std::move(error))));
    }
    static const ffi::Error& of(const Error& error) { return *error.error_; }
    static const ffi::Grid& of(const Grid& grid) { return *grid.grid_; }
    static const ffi::Catalogue& of(const Catalogue& catalogue) { return *catalogue.catalogue_; }
    static ffi::Outputs& of(Outputs& outputs) { return outputs.lent_; }

    static ffi::PortKey key(const PortKey& port) {
        return {port.name_.has_value(), text(port.name_.value_or("")), port.position_};
    }

    static Component instance(rust::Box<ffi::Component> box) {
        return Component(owned(std::move(box)));
    }
    static rust::Box<ffi::Component> take(Component instance) {
        if (!instance.instance_) throw Error("the instance has been moved elsewhere");
        return rust::Box<ffi::Component>::from_raw(instance.instance_.release());
    }
};

// Calls Rust, and throws its failure as an `Error`.
template <class Call>
auto checked(Call call) {
    try {
        return call();
    } catch (const rust::Error&) {
        throw Access::error(ffi::take_error());
    }
}

ffi::InterfaceText to_rust(const Interface& interface);
rust::Vec<ffi::Field> to_rust(const Fields& fields);

inline ffi::Optional to_rust(std::optional<Value> value) {
    return {value.has_value(), std::move(value).value_or(Value())};
}

inline std::vector<Value> from_rust(rust::Vec<Value> values) {
    return {std::make_move_iterator(values.begin()), std::make_move_iterator(values.end())};
}

}  // namespace sambridge::detail
