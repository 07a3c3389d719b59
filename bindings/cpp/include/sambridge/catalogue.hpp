// Model types by name, and the host that offers them.
#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sambridge/model.hpp"

namespace sambridge {

/// The parameters given for one instance. One that is never asked for is refused as misspelt.
class Params : public detail::Lent<const ffi::Params> {
public:
    using Lent::Lent;

    /// A parameter that has to be given.
    template <class T>
    T get(std::string_view name) const {
        const Value given = require(name);
        try {
            return given.decode<T>();
        } catch (const Error& error) {
            throw refuse(name, error.message());
        }
    }

    /// A parameter that may be left out.
    template <class T>
    T get_or(std::string_view name, T fallback) const {
        return value(name) ? get<T>(name) : std::move(fallback);
    }

    /// A parameter as it was given.
    std::optional<Value> value(std::string_view name) const;

    /// The instance's own seed, if its scenario has a `seed`.
    std::optional<std::uint64_t> seed() const;

    /// The error to throw for a parameter whose value will not do. A scenario points at its line.
    static Error refuse(std::string_view name, std::string_view reason);

private:
    Value require(std::string_view name) const;
};

/// One parameter that a model type declares. Its type is written as a port's is.
class Param {
public:
    /// A parameter that has to be given.
    static Param required(std::string name, std::string type) {
        return {std::move(name), std::move(type), true, std::nullopt};
    }

    /// A parameter that may be left out.
    static Param optional(std::string name, std::string type) {
        return {std::move(name), std::move(type), false, std::nullopt};
    }

    /// A parameter that is `fallback` when it is left out.
    static Param with_default(std::string name, std::string type, Value fallback) {
        return {std::move(name), std::move(type), false, std::move(fallback)};
    }

private:
    friend class Catalogue;
    Param(std::string name, std::string type, bool required, std::optional<Value> fallback)
        : name_(std::move(name)),
          type_(std::move(type)),
          required_(required),
          fallback_(std::move(fallback)) {}

    std::string name_, type_;
    bool required_;
    std::optional<Value> fallback_;
};

/// A name, and a way to build a model from parameters.
class ModelType {
public:
    /// `build` returns anything that converts to a `Component`, such as a `Model` or an adapter.
    ModelType(std::string name, std::function<Component(const Params&)> build)
        : name_(std::move(name)), build_(std::move(build)) {}

    /// Says what the type does.
    ModelType& doc(std::string text) {
        doc_ = std::move(text);
        return *this;
    }

    /// Declares all parameters, which are then checked and completed before the model is built.
    ModelType& params(std::vector<Param> declared) {
        params_ = std::move(declared);
        return *this;
    }

    /// States the ports, for `sambridge describe`. Couplings are checked against the instance's.
    ModelType& interface(Interface ports) {
        interface_ = std::move(ports);
        return *this;
    }

    /// Declares that `build` and the instances share no unguarded state. The runs of a standing
    /// host then call them in parallel. Otherwise such calls take turns, across all types.
    ModelType& thread_safe() {
        thread_safe_ = true;
        return *this;
    }

private:
    friend class Catalogue;
    std::string name_, doc_;
    std::function<Component(const Params&)> build_;
    std::optional<std::vector<Param>> params_;
    std::optional<Interface> interface_;
    bool thread_safe_ = false;
};

/// Model types by name.
class Catalogue {
public:
    /// A catalogue of these types.
    Catalogue(std::initializer_list<ModelType> types = {});

    // Copies only, so that no catalogue is ever hollow.
    Catalogue(const Catalogue&) = default;
    Catalogue& operator=(const Catalogue&) = default;

    /// The built-in types.
    static Catalogue builtin();

    /// Adds a type, in place of any other of the same name.
    Catalogue& with(const ModelType& type);

    /// Builds an instance of the named type.
    Component create(std::string_view type, const Fields& params = {}) const;

private:
    friend detail::Access;
    std::shared_ptr<const ffi::Catalogue> catalogue_;
};

/// The whole `main` of a host, which returns the exit status.
///
/// Started by a run, it serves that run on the calling thread. Otherwise it stands alone, with the
/// options of `sambridge serve`, until SIGTERM or SIGINT. It makes standard output line-buffered,
/// so that a crash loses no finished line.
int serve(const Catalogue& catalogue, int argc, const char* const* argv);

}  // namespace sambridge
