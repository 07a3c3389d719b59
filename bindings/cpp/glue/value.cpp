// Values and errors.
#include <cxxabi.h>

#include <cstdlib>
#include <cstring>
#include <ostream>
#include <typeinfo>

#include "crossing.hpp"

namespace sambridge {

using detail::Access;
using detail::checked;
using detail::text;

namespace {

rust::String lossy(std::string_view content) {
    return rust::String::lossy(content.empty() ? "" : content.data(), content.size());
}

rust::Slice<const std::uint8_t> byte_slice(const void* data, std::size_t size) {
    if (size == 0) return {};
    return {static_cast<const std::uint8_t*>(data), size};
}

Value filled(Value value, const Fields& fields) {
    for (const auto& field : fields) {
        checked([&] { ffi::set_field(value, text(field.first), field.second); });
    }
    return value;
}

std::string current_exception_type() {
    const std::type_info* type = abi::__cxa_current_exception_type();
    if (!type) return "unknown";
    const std::unique_ptr<char, void (*)(void*)> readable(
        abi::__cxa_demangle(type->name(), nullptr, nullptr, nullptr), std::free);
    return readable ? readable.get() : type->name();
}

}  // namespace

Error::Error(std::string_view message, std::string_view help)
    : Error(Access::error(ffi::new_error(lossy(message), lossy(help)))) {}

Error::Error(std::shared_ptr<const ffi::Error> error)
    : std::runtime_error(std::string(error->text())), error_(std::move(error)) {}

std::string Error::message() const { return std::string(error_->message()); }

Error Params::refuse(std::string_view name, std::string_view reason) {
    return Access::error(ffi::refuse_param(lossy(name), lossy(reason)));
}

std::string ffi::hand_over_exception() {
    try {
        throw;
    } catch (const sambridge::Error& error) {
        Access::of(error).pass_on();
        return error.what();
    } catch (const std::exception& error) {
        return current_exception_type() + ": " + error.what();
    } catch (const std::string& message) {
        return message;
    } catch (const char* message) {
        return message ? message : "it threw a null pointer";
    } catch (...) {
        return "it threw an exception of the type `" + current_exception_type() + "`";
    }
}

Value::Value() noexcept { ffi::value_construct(this); }

Value::Value(const char* content) : Value(content ? Value(std::string_view(content)) : Value()) {}

Value::Value(const Value& other) : Value(ffi::value_clone(other)) {}

Value::Value(Value&& other) noexcept {
    std::memcpy(storage_, other.storage_, sizeof storage_);
    ffi::value_construct(&other);
}

Value& Value::operator=(Value other) noexcept {
    std::swap(storage_, other.storage_);
    return *this;
}

Value::~Value() { ffi::value_clear(*this); }

Value Value::list(const std::vector<Value>& items) {
    using Items = rust::Slice<const Value>;
    return ffi::from_items(items.empty() ? Items() : Items(items.data(), items.size()));
}

Value Value::map(const Fields& entries) { return filled(ffi::empty_map(), entries); }

Value Value::record(std::string_view name, const Fields& fields) {
    return filled(ffi::empty_record(text(name)), fields);
}

Value::Kind Value::kind() const { return static_cast<Kind>(ffi::value_kind(*this)); }

Value Value::operator[](std::string_view name) const {
    return checked([&] { return ffi::field(*this, text(name)); });
}

std::optional<Value> Value::get(std::string_view name) const {
    Value found;
    if (!ffi::find_field(*this, text(name), found)) return std::nullopt;
    return found;
}

Fields Value::fields() const {
    Fields all;
    for (const rust::String& name : checked([&] { return ffi::field_names(*this); })) {
        all.emplace_back(std::string(name), ffi::field(*this, name));
    }
    return all;
}

std::string Value::name() const {
    return std::string(checked([&] { return ffi::record_name(*this); }));
}

std::string Value::to_string() const { return std::string(ffi::value_text(*this)); }

bool Value::equals(const Value& other) const { return ffi::value_equals(*this, other); }

std::ostream& operator<<(std::ostream& out, const Value& value) { return out << value.to_string(); }

Value Translator<bool>::encode(bool truth) { return ffi::from_bool(truth); }

bool Translator<bool>::decode(const Value& value) {
    return checked([&] { return ffi::to_bool(value); });
}

Value Translator<std::string>::encode(std::string_view content) {
    return ffi::from_text(text(content));
}

std::string Translator<std::string>::decode(const Value& value) {
    return std::string(checked([&] { return ffi::to_text(value); }));
}

Value Translator<Bytes>::encode(const Bytes& bytes) {
    return ffi::from_bytes(byte_slice(bytes.data(), bytes.size()));
}

Bytes Translator<Bytes>::decode(const Value& value) {
    const auto bytes = checked([&] { return ffi::to_bytes(value); });
    const auto* first = reinterpret_cast<const std::byte*>(bytes.data());
    return {first, first + bytes.size()};
}

namespace detail {

rust::Str text(std::string_view content) {
    try {
        return {content.empty() ? "" : content.data(), content.size()};
    } catch (const std::invalid_argument&) {
        throw Error("the text \"" + std::string(content.substr(0, 40)) + "\" is not UTF-8",
                    "convert it, or send it as `sambridge::Bytes`");
    }
}

Value from_int(std::int64_t number) { return ffi::from_int(number); }

Value from_float(double number) { return ffi::from_float(number); }

Value from_numbers(std::string_view element, const Packed& packed) {
    using Shape = rust::Slice<const std::size_t>;
    const Shape shape =
        packed.shape.empty() ? Shape() : Shape(packed.shape.data(), packed.shape.size());
    return checked([&] {
        return ffi::from_numbers(text(element), shape, byte_slice(packed.data, packed.bytes));
    });
}

std::int64_t to_int(const Value& value) {
    return checked([&] { return ffi::to_int(value); });
}

double to_float(const Value& value) {
    return checked([&] { return ffi::to_float(value); });
}

std::vector<Value> to_items(const Value& value) {
    return from_rust(checked([&] { return ffi::to_items(value); }));
}

Packed to_numbers(const Value& value, std::string_view element) {
    const auto shape = checked([&] { return ffi::array_shape(value); });
    const auto bytes = checked([&] { return ffi::array_bytes(value, text(element)); });
    return {{shape.begin(), shape.end()}, bytes.data(), bytes.size()};
}

rust::Vec<ffi::Field> to_rust(const Fields& fields) {
    rust::Vec<ffi::Field> crossing;
    for (const auto& [name, value] : fields) crossing.push_back({owned_text(name), value});
    return crossing;
}

}  // namespace detail
}  // namespace sambridge
