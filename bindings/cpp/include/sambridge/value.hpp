// Messages, parameters and results.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "sambridge/error.hpp"

namespace sambridge {

class Value;

/// Makes `T` a message type. A specialization has these static members:
///
///     Value encode(const T&);
///     T decode(const Value&);
///     std::string type();      // optional: the port type, for `Port::of<T>`
///
/// Where a pointer to `T` may point to a subclass, `Translator<T*>` builds the right one:
///
///     T* decode(const Value&);  // with `new`
template <class T, class = void>
struct Translator {};

namespace detail {
template <class T, class = void>
constexpr bool encodable = false;
template <class T>
constexpr bool encodable<T, std::void_t<decltype(&Translator<T>::encode)>> = true;
}  // namespace detail

/// Values by name: a record's fields, a map's entries, or an instance's parameters.
using Fields = std::vector<std::pair<std::string, Value>>;

/// A message, a parameter or a result. It is immutable, and copies share the content.
class Value {
public:
    /// What a value can be.
    enum class Kind { Null, Bool, Int, Float, String, Bytes, List, Map, Record, Array };

    /// Null.
    Value() noexcept;

    /// Anything that has a `Translator`.
    template <class T, std::enable_if_t<detail::encodable<T>, int> = 0>
    Value(const T& content) : Value(Translator<T>::encode(content)) {}

    /// A string, which has to be UTF-8.
    Value(const char* text);

    Value(const Value& other);
    Value(Value&& other) noexcept;
    Value& operator=(Value other) noexcept;
    ~Value();

    /// A list of the items.
    static Value list(const std::vector<Value>& items);

    /// A map of the entries. They are ordered by key.
    static Value map(const Fields& entries);

    /// Named fields under a type's name. They keep their order.
    static Value record(std::string_view name, const Fields& fields);

    /// What this value is.
    Kind kind() const;

    /// Converts to anything that has a `Translator`. An integer serves as a float.
    template <class T>
    T decode() const {
        if constexpr (std::is_same_v<T, Value>) {
            return *this;
        } else {
            return Translator<T>::decode(*this);
        }
    }

    /// A record's field or a map's entry, which has to exist.
    Value operator[](std::string_view name) const;

    /// A record's field or a map's entry, if there is one.
    std::optional<Value> get(std::string_view name) const;

    /// All fields of a record, or all entries of a map.
    Fields fields() const;

    /// The name of a record's type.
    std::string name() const;

    /// For people: `Job {id: 1, time: 0.0}`.
    std::string to_string() const;

    /// Whether kind and content are the same. So the integer 1 is not the float 1.0.
    friend bool operator==(const Value& a, const Value& b) { return a.equals(b); }
    friend bool operator!=(const Value& a, const Value& b) { return !a.equals(b); }
    friend std::ostream& operator<<(std::ostream& out, const Value& value);

    // Tells cxx that Rust may move a value bytewise.
    using IsRelocatable = std::true_type;

private:
    bool equals(const Value& other) const;

    // The Rust value itself, so that crossing costs neither a conversion nor an allocation.
    alignas(8) unsigned char storage_[32];
};

}  // namespace sambridge
