// Names for the ports of an adevs model, and the translation of the messages that pass them.
#pragma once

#include <cstddef>
#include <map>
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

// The ports through which values become adevs messages, and the pointers that it made for those.
template <class X>
class Inward {
    using Pin = typename Wire<X>::Pin;
    using Payload = typename Wire<X>::Payload;
    using Message = typename Wire<X>::Message;

public:
    Inward() = default;
    Inward(Inward&&) = default;
    ~Inward() { clear(); }

    template <class Stated>
    std::size_t add(std::string name, Pin pin) {
        using Its = Translation<Payload, Stated>;
        ports_.push_back({std::move(name), std::move(pin), Its::make, Its::release});
        return ports_.size() - 1;
    }

    void make(std::size_t position, const Value& value) {
        const Entry& port = ports_[position];
        try {
            messages_.push_back(Wire<X>::make(port.pin, port.make(value)));
        } catch (const Error& error) {
            throw Error("port `" + port.name + "`: " + error.message());
        }
        releases_.push_back(port.release);
    }

    const std::vector<Message>& messages() const { return messages_; }

    // The receivers have taken over the pointers.
    void disown() { releases_.clear(); }

    void clear() {
        for (std::size_t i = 0; i < releases_.size(); ++i) {
            releases_[i](Wire<X>::payload(messages_[i]));
        }
        releases_.clear();
        messages_.clear();
    }

private:
    using Release = void (*)(const Payload&);
    struct Entry {
        std::string name;
        Pin pin;
        Payload (*make)(const Value&);
        Release release;
    };

    std::vector<Entry> ports_;
    std::vector<Message> messages_;
    std::vector<Release> releases_;
};

// The ports through which adevs messages become values.
template <class X>
class Outward {
    using Pin = typename Wire<X>::Pin;
    using Payload = typename Wire<X>::Payload;

public:
    template <class Stated>
    void add(std::string name, const Pin& pin) {
        using Its = Translation<Payload, Stated>;
        ports_[pin].push_back({std::move(name), Its::read, Its::release});
    }

    void ignore(const Pin& pin) { ports_[pin]; }

    // Calls `deliver(name, value)` for each name that the message's port has.
    template <class Deliver>
    void read(const typename Wire<X>::Message& message, bool release, Deliver deliver) const {
        const auto found = ports_.find(Wire<X>::pin(message));
        if (found == ports_.end()) {
            throw Error(
                "a message is on " + describe_pin(Wire<X>::pin(message)) + ", which has no name",
                "name it with `input` or `output`, or drop its messages with `ignore`");
        }
        for (const Entry& port : found->second) deliver(port.name, port.translate(message));
        if (release && !found->second.empty()) {
            found->second.front().release(Wire<X>::payload(message));
        }
    }

private:
    struct Entry {
        std::string name;
        Value (*read)(const Payload&);
        void (*release)(const Payload&);

        Value translate(const typename Wire<X>::Message& message) const {
            try {
                return read(Wire<X>::payload(message));
            } catch (const Error& error) {
                throw Error("port `" + name + "`: " + error.message());
            }
        }
    };

    std::map<Pin, std::vector<Entry>> ports_;
};

}  // namespace sambridge::detail
