// The translators of the standard types.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sambridge/subclass.hpp"
#include "sambridge/value.hpp"

namespace sambridge {

/// Any bytes.
using Bytes = std::vector<std::byte>;

/// Packed numbers with a shape, in row-major order. `T` is an integer, `float`, `double` or `bool`.
template <class T>
struct Array {
    /// The length of each dimension.
    std::vector<std::size_t> shape;
    /// As many as fill the shape.
    std::vector<T> numbers;
};

namespace detail {

struct Packed {
    std::vector<std::size_t> shape;
    const void* data;  // Within the value, at no particular alignment.
    std::size_t bytes;
};

Value from_int(std::int64_t number);
Value from_float(double number);
Value from_numbers(std::string_view element, const Packed& packed);
std::int64_t to_int(const Value& value);
double to_float(const Value& value);
std::vector<Value> to_items(const Value& value);
Packed to_numbers(const Value& value, std::string_view element);

template <class T, class = void>
constexpr bool typed = false;
template <class T>
constexpr bool typed<T, std::void_t<decltype(Translator<T>::type())>> = true;

template <class T>
std::string type_of() {
    if constexpr (typed<T>) {
        return Translator<T>::type();
    } else {
        return "any";
    }
}

}  // namespace detail

template <>
struct Translator<bool> {
    static Value encode(bool truth);
    static bool decode(const Value& value);
    static std::string type() { return "bool"; }
};

template <class T>
struct Translator<T, std::enable_if_t<std::is_integral_v<T>>> {
    static Value encode(T number) {
        const auto wide = static_cast<std::int64_t>(number);
        if (std::is_unsigned_v<T> && wide < 0) {
            throw Error(std::to_string(number) + " is too large for a signed 64-bit integer");
        }
        return detail::from_int(wide);
    }
    static T decode(const Value& value) {
        const std::int64_t wide = detail::to_int(value);
        const auto number = static_cast<T>(wide);
        if (static_cast<std::int64_t>(number) != wide || (std::is_unsigned_v<T> && wide < 0)) {
            throw Error("expected an integer from " +
                        std::to_string(std::numeric_limits<T>::min()) + " to " +
                        std::to_string(std::numeric_limits<T>::max()) + ", not " +
                        std::to_string(wide));
        }
        return number;
    }
    static std::string type() { return "int"; }
};

template <class T>
struct Translator<T, std::enable_if_t<std::is_floating_point_v<T>>> {
    static Value encode(T number) { return detail::from_float(static_cast<double>(number)); }
    static T decode(const Value& value) { return static_cast<T>(detail::to_float(value)); }
    static std::string type() { return "float"; }
};

template <>
struct Translator<std::string> {
    static Value encode(std::string_view text);
    static std::string decode(const Value& value);
    static std::string type() { return "string"; }
};

template <>
struct Translator<std::string_view> {
    static Value encode(std::string_view text) { return Translator<std::string>::encode(text); }
};

template <>
struct Translator<Bytes> {
    static Value encode(const Bytes& bytes);
    static Bytes decode(const Value& value);
    static std::string type() { return "bytes"; }
};

/// A list. An array decodes too, row by row.
template <class T>
struct Translator<std::vector<T>> {
    static Value encode(const std::vector<T>& items) {
        return Value::list(std::vector<Value>(items.begin(), items.end()));
    }
    static std::vector<T> decode(const Value& value) {
        std::vector<T> items;
        for (const Value& item : detail::to_items(value)) items.push_back(item.decode<T>());
        return items;
    }
    static std::string type() { return "list<" + detail::type_of<T>() + ">"; }
};

/// A map. A record decodes too.
template <class T>
struct Translator<std::map<std::string, T>> {
    static Value encode(const std::map<std::string, T>& entries) {
        return Value::map(Fields(entries.begin(), entries.end()));
    }
    static std::map<std::string, T> decode(const Value& value) {
        std::map<std::string, T> entries;
        for (const auto& [key, item] : value.fields())
            entries.emplace(key, item.template decode<T>());
        return entries;
    }
    static std::string type() { return "map<" + detail::type_of<T>() + ">"; }
};

/// The content, or null.
template <class T>
struct Translator<std::optional<T>, std::enable_if_t<detail::encodable<T>>> {
    static Value encode(const std::optional<T>& content) {
        return content ? Value(*content) : Value();
    }
    static std::optional<T> decode(const Value& value) {
        if (value.kind() == Value::Kind::Null) return std::nullopt;
        return value.decode<T>();
    }
};

/// A copy of what the pointer points to, or null. Subclasses need a `Translator<T*>` to build them.
template <class T>
struct Translator<std::shared_ptr<T>> : detail::OurTranslator {
    static Value encode(const std::shared_ptr<T>& pointer) {
        return detail::encode_whole<std::remove_const_t<T>>(pointer.get());
    }
    static std::shared_ptr<T> decode(const Value& value) {
        if (value.kind() == Value::Kind::Null) return nullptr;
        return detail::decode_shared<std::remove_const_t<T>>(value);
    }
};

template <class T>
struct Translator<Array<T>> {
    static_assert(std::is_arithmetic_v<T> && sizeof(T) <= 8, "an array holds numbers");

    static Value encode(const Array<T>& array) {
        if constexpr (is_bool) {
            return pack(array.shape, {array.numbers.begin(), array.numbers.end()});
        } else {
            return pack(array.shape, array.numbers);
        }
    }
    static Array<T> decode(const Value& value) {
        detail::Packed packed = detail::to_numbers(value, element());
        std::vector<Stored> numbers(packed.bytes / sizeof(Stored));
        if (packed.bytes > 0) std::memcpy(numbers.data(), packed.data, packed.bytes);
        if constexpr (is_bool) {
            return {std::move(packed.shape), std::vector<bool>(numbers.begin(), numbers.end())};
        } else {
            return {std::move(packed.shape), std::move(numbers)};
        }
    }
    static std::string type() { return "array<" + element() + ">"; }

private:
    // `std::vector<bool>` packs bits, and an array has a byte for each.
    static constexpr bool is_bool = std::is_same_v<T, bool>;
    using Stored = std::conditional_t<is_bool, std::uint8_t, T>;

    static std::string element() {
        const char* family = std::is_floating_point_v<T> ? "f" : std::is_signed_v<T> ? "i" : "u";
        return is_bool ? "bool" : family + std::to_string(8 * sizeof(T));
    }
    static Value pack(const std::vector<std::size_t>& shape, const std::vector<Stored>& numbers) {
        const std::size_t bytes = numbers.size() * sizeof(Stored);
        return detail::from_numbers(element(), {shape, numbers.data(), bytes});
    }
};

}  // namespace sambridge
