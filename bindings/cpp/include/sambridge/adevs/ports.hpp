// Names for the ports of an adevs model, and the translation of the messages that pass them.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "sambridge/adevs/generation.hpp"
#include "sambridge/adevs/payload.hpp"
#include "sambridge/port.hpp"

namespace sambridge::detail {

template <class Pin>
Pin no_pin() {
    static_assert(std::is_same_v<Pin, std::monostate>,
                  "this adevs model has ports or pins: say which one the name stands for");
    return {};
}

template <class Pin>
std::string describe_pin(const Pin& pin) {
    if constexpr (std::is_integral_v<Pin> || std::is_enum_v<Pin>) {
        return "the adevs port " + std::to_string(static_cast<long long>(pin));
    } else if constexpr (std::is_convertible_v<Pin, std::string>) {
        return "the adevs port \"" + std::string(pin) + "\"";
    } else {
        return SAMBRIDGE_ADEVS_PINS ? "an adevs pin" : "an adevs port";
    }
}

// Names the port in any error of a translation.
template <class Translate>
auto on_port(const std::string& name, Translate translate) {
    try {
        return translate();
    } catch (const Error& error) {
        throw Error("port `" + name + "`: " + error.message());
    }
}

// The ports through which values become adevs messages.
template <class X>
class Inward {
    using Pin = typename Wire<X>::Pin;
    using Payload = typename Wire<X>::Payload;
    using Message = typename Wire<X>::Message;

public:
    template <class Stated>
    std::size_t add(std::string name, Pin pin, std::optional<Pointers> pointers) {
        using Its = CheckedTranslation<Payload, Stated>;
        ports_.push_back({std::move(name), std::move(pin), pointers, Its::make, Its::pointee});
        return ports_.size() - 1;
    }

    void make(std::size_t position, const Value& value, Custody& custody) {
        const Entry& port = ports_[position];
        const Pointers convention = port.pointers.value_or(custody.convention);
        const Payload payload =
            on_port(port.name, [&] { return port.make(value, custody, convention); });
        custody.made(port.pointee(payload), convention);
        messages_.push_back(Wire<X>::make(port.pin, payload));
    }

    const std::vector<Message>& messages() const { return messages_; }

    void clear() { messages_.clear(); }

private:
    struct Entry {
        std::string name;
        Pin pin;
        std::optional<Pointers> pointers;
        Payload (*make)(const Value&, Custody&, Pointers);
        Pointee (*pointee)(const Payload&);
    };

    std::vector<Entry> ports_;
    std::vector<Message> messages_;
};

// The ports through which adevs messages become values.
template <class X>
class Outward {
    using Pin = typename Wire<X>::Pin;
    using Payload = typename Wire<X>::Payload;

public:
    template <class Stated>
    void add(std::string name, const Pin& pin, std::optional<Pointers> pointers) {
        using Its = CheckedTranslation<Payload, Stated>;
        ports_[pin].push_back({std::move(name), pointers, Its::read, Its::address, Its::pointee});
    }

    void ignore(const Pin& pin) { ports_[pin]; }

    // Calls `deliver(name, value)` for each name that the message's port has.
    template <class Deliver>
    void read(const typename Wire<X>::Message& message, Custody& custody, Deliver deliver) const {
        const auto found = ports_.find(Wire<X>::pin(message));
        if (found == ports_.end()) {
            throw Error(
                "a message is on " + describe_pin(Wire<X>::pin(message)) + ", which has no name",
                "name it with `input` or `output`, or drop its messages with `ignore`");
        }
        const Payload& payload = Wire<X>::payload(message);
        for (const Entry& port : found->second) {
            custody.check(port.address(payload), port.name);
            deliver(port.name, on_port(port.name, [&] { return port.read(payload); }));
            if (port.pointers.value_or(custody.convention) == Pointers::ReceiverOwns) {
                custody.take(port.pointee(payload), port.name);
            }
        }
    }

private:
    struct Entry {
        std::string name;
        std::optional<Pointers> pointers;
        Value (*read)(const Payload&);
        const void* (*address)(const Payload&);
        Pointee (*pointee)(const Payload&);
    };

    std::map<Pin, std::vector<Entry>> ports_;
};

}  // namespace sambridge::detail
