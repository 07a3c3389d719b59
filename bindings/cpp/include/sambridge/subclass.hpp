// What a pointer points to may be of a subclass, which has to cross a port whole or not at all.
#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <type_traits>
#include <typeindex>

#include "sambridge/value.hpp"

namespace sambridge::detail {

template <class T, class = void>
constexpr bool decodable = std::is_same_v<T, Value>;
template <class T>
constexpr bool decodable<T, std::void_t<decltype(&Translator<T>::decode)>> = true;

struct OurTranslator {};

// Whether the user has replaced our translator of a `std::shared_ptr<T>`.
template <class T>
constexpr bool shared_factory = decodable<std::shared_ptr<T>> &&
                                !std::is_base_of_v<OurTranslator, Translator<std::shared_ptr<T>>>;

// Whether a `T` is built by `Translator<T*>`, which can pick its class.
template <class T>
constexpr bool factory = decodable<T*> && (std::is_polymorphic_v<T> || !decodable<T>);

inline Error slicing_refusal(const Value& value) {
    return Error("the message " + value.to_string() +
                 " is of a subclass, and would be sliced to its base class: have `encode` tell "
                 "the classes apart, and build the right one in `static Base* decode(const "
                 "Value&)` of a `sambridge::Translator<Base*>`");
}

// Whether two encodings name different classes, by a record's name or by a text field.
inline bool name_different_classes(const Value& sent, const Value& made) {
    using Kind = Value::Kind;
    const auto both = [](const Value& a, const Value& b, Kind kind) {
        return a.kind() == kind && b.kind() == kind;
    };
    if (both(sent, made, Kind::Record) && sent.name() != made.name()) return true;
    for (const Value* value : {&sent, &made}) {
        if (value->kind() != Kind::Record && value->kind() != Kind::Map) return false;
    }
    for (const auto& [name, field] : made.fields()) {
        const Value other = sent.get(name).value_or(Value());
        if (both(field, other, Kind::String) && field != other && field != "") return true;
    }
    return false;
}

// Whether an object of a subclass of `T`, encoded as `value`, would arrive as another class with
// no error from `decode_whole`.
template <class T>
bool slices_unnoticed(const T& object, const Value& value) {
    [[maybe_unused]] const auto differs = [&](const T* made) {
        return !made || typeid(*made) != typeid(object);
    };
    try {
        if constexpr (factory<T>) {
            return differs(std::shared_ptr<const T>(value.decode<T*>()).get());
        } else if constexpr (shared_factory<T>) {
            return differs(value.decode<std::shared_ptr<T>>().get());
        } else if constexpr (decodable<T> && encodable<T>) {
            return !name_different_classes(value, Value(value.decode<T>()));
        } else if constexpr (std::is_copy_constructible_v<T> && encodable<T>) {
            return value == Value(T(object));
        }
    } catch (const Error&) {
        // A receiver with this translator will say so too.
    }
    return false;
}

// Whether `trial` holds, found out in a forked copy of this process. A trial constructs a message,
// which may count ids or draw numbers, and so would change what the models do next.
template <class Trial>
bool holds_in_a_copy(const Trial& trial) {
    int verdict[2];
    if (pipe(verdict) != 0) throw Error("no file descriptor is left to try a message's translator");
    const pid_t child = fork();
    if (child == 0) {
        // A lock that another thread held at the fork would never be given up.
        alarm(10);
        for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
            if (stream != verdict[1]) close(stream);
        }
        try {
            _exit(trial() && write(verdict[1], "!", 1) == 1);
        } catch (...) {
            _exit(0);
        }
    }
    close(verdict[1]);
    char told = 0;
    while (read(verdict[0], &told, 1) < 0 && errno == EINTR) continue;
    close(verdict[0]);
    if (child < 0) throw Error("no process can be started to try a message's translator");
    while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) continue;
    return told != 0;
}

template <class T>
Value encode_whole(const T* object) {
    if (!object) return {};
    Value value;
    if constexpr (encodable<T> || std::is_convertible_v<const T&, Value>) {
        value = Value(*object);
    } else {
        value = Translator<T*>::encode(const_cast<T*>(object));
    }
    if constexpr (std::is_polymorphic_v<T>) {
        // The trial costs a fork, so each class has one.
        thread_local std::set<std::type_index> tried{typeid(T)};
        if (!tried.count(typeid(*object))) {
            if (holds_in_a_copy([&] { return slices_unnoticed(*object, value); })) {
                throw slicing_refusal(value);
            }
            tried.insert(typeid(*object));
        }
    }
    return value;
}

// Decodes by value, which gives a `T` and never a subclass. Gives nothing for a null pointer.
template <class T>
std::optional<T> decode_whole(const Value& value) {
    const bool null = value.kind() == Value::Kind::Null;
    std::optional<T> object;
    try {
        object.emplace(value.decode<T>());
    } catch (const Error&) {
        if (!null) throw;
        return std::nullopt;
    }
    if constexpr (encodable<T>) {
        // Null stands for an object only where the translator encodes one so.
        if (null && Value(*object) != value) return std::nullopt;
        if (std::is_polymorphic_v<T> && !std::is_final_v<T> &&
            name_different_classes(value, Value(*object))) {
            throw slicing_refusal(value);
        }
    }
    return object;
}

// A null pointer is not the factory's business.
template <class T>
T* decode_new(const Value& value) {
    return value.kind() == Value::Kind::Null ? nullptr : value.decode<T*>();
}

template <class T>
std::shared_ptr<T> decode_shared(const Value& value) {
    if constexpr (factory<T>) {
        return std::shared_ptr<T>(decode_new<T>(value));
    } else {
        std::optional<T> object = decode_whole<T>(value);
        return object ? std::make_shared<T>(std::move(*object)) : nullptr;
    }
}

}  // namespace sambridge::detail
