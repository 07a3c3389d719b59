// What a model receives, and where it puts its output. Each of these lives for one call.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "sambridge/port.hpp"

namespace sambridge {

namespace detail {

template <class T>
T decode_input(const PortKey& port, const Value& value) {
    try {
        return value.decode<T>();
    } catch (const Error& error) {
        throw Error("input `" + port.to_string() + "`: " + error.message());
    }
}

template <class T>
std::vector<T> decode_inputs(const PortKey& port, const std::vector<Value>& values) {
    std::vector<T> messages;
    messages.reserve(values.size());
    for (const Value& value : values) messages.push_back(decode_input<T>(port, value));
    return messages;
}

// Cannot be copied, because a copy could outlive the call.
template <class Rust>
class Lent {
public:
    explicit Lent(Rust& lent) : lent_(lent) {}
    Lent(const Lent&) = delete;
    Lent& operator=(const Lent&) = delete;

protected:
    friend Access;
    Rust& lent_;
};

}  // namespace detail

/// The bags that arrive in one transition, one for each input port.
class Inputs : public detail::Lent<const ffi::Inputs> {
public:
    using Lent::Lent;

    /// The logical time of the transition.
    double time() const;

    /// The bag of one port, which is empty if nothing arrived there.
    template <class T = Value>
    std::vector<T> all(PortKey port) const {
        return detail::decode_inputs<T>(port, values(port));
    }

    /// The last message in the bag of one port.
    template <class T = Value>
    std::optional<T> last(PortKey port) const {
        const std::vector<Value> bag = values(port);
        if (bag.empty()) return std::nullopt;
        return detail::decode_input<T>(port, bag.back());
    }

    /// Visits every message with its port's position: port by port, and each bag in its order.
    void for_each(const std::function<void(std::size_t, const Value&)>& visit) const;

    /// The same sender by sender, and what each put out in that order, across ports.
    void for_each_as_sent(const std::function<void(std::size_t, const Value&)>& visit) const;

private:
    std::vector<Value> values(PortKey port) const;
};

/// Where a model puts its messages.
class Outputs : public detail::Lent<ffi::Outputs> {
public:
    using Lent::Lent;

    /// The logical time at which the messages leave.
    double time() const;

    /// Puts out a message. Throws if there is no such port, or if the message breaks its type.
    void send(PortKey port, const Value& message);
};

/// The inputs as the code behind an adapter sees them: a value stays until the next one arrives.
class Held : public detail::Lent<const ffi::Held> {
public:
    using Lent::Lent;

    /// The last value that has arrived on a port, however long ago.
    template <class T = Value>
    std::optional<T> get(PortKey port) const {
        const std::optional<Value> value = find(port);
        if (!value) return std::nullopt;
        return detail::decode_input<T>(port, *value);
    }

    /// The last value as a number, or `fallback` if there has been none.
    double number_or(PortKey port, double fallback) const {
        return get<double>(port).value_or(fallback);
    }

    /// The values that arrived within the step, or in the bag that caused the call or the jump.
    template <class T = Value>
    std::vector<T> all(PortKey port) const {
        return detail::decode_inputs<T>(port, values(port));
    }

private:
    std::optional<Value> find(PortKey port) const;
    std::vector<Value> values(PortKey port) const;
};

/// Where a `Function` puts its messages, which leave in the next cycle.
class Answers : public detail::Lent<ffi::Answers> {
public:
    using Lent::Lent;

    /// Puts out a message.
    void send(PortKey port, const Value& message);
};

}  // namespace sambridge
