// What a model shows to the outside.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sambridge/translator.hpp"

namespace sambridge {

/// A named place where messages enter or leave a model. A bare name converts to an untyped port.
struct Port {
    /// An untyped port.
    Port(const char* port_name) : name(port_name) {}

    /// A port whose type is written as in a scenario: `float`, `Job{id: int, time: float}`.
    Port(std::string port_name, std::string port_type = "any", std::string port_unit = "")
        : name(std::move(port_name)), type(std::move(port_type)), unit(std::move(port_unit)) {}

    /// A port with the type that `Translator<T>` states.
    template <class T>
    static Port of(std::string name, std::string unit = "") {
        return {std::move(name), Translator<T>::type(), std::move(unit)};
    }

    /// What couplings call it.
    std::string name;
    /// The type of its messages, written as in a scenario.
    std::string type = "any";
    /// Where a coupling joins two units of one dimension, its numbers are converted.
    std::string unit;
};

/// A model's ports, and whether its output is free of side effects.
class Interface {
public:
    /// Adds an input port.
    Interface& input(Port port) {
        inputs_.push_back(std::move(port));
        return *this;
    }

    /// Adds an output port.
    Interface& output(Port port) {
        outputs_.push_back(std::move(port));
        return *this;
    }

    /// Declares whether `output` is free of side effects. If so, it may be computed early and
    /// thrown away, which saves a model on a host a round trip per event.
    Interface& pure_output(bool pure) {
        pure_output_ = pure;
        return *this;
    }

    /// States the unit in which the model's clock counts, such as `s`. In a scenario that counts in
    /// another, it still sees its own times.
    Interface& with_time_unit(std::string unit) {
        time_unit_ = std::move(unit);
        return *this;
    }

    /// The unit of its clock, which is empty if it states none.
    const std::string& time_unit() const { return time_unit_; }

    /// The input ports, in the order of their declaration.
    const std::vector<Port>& inputs() const { return inputs_; }

    /// The output ports, in the order of their declaration.
    const std::vector<Port>& outputs() const { return outputs_; }

    /// Whether the output is declared free of side effects.
    bool has_pure_output() const { return pure_output_; }

private:
    std::vector<Port> inputs_, outputs_;
    bool pure_output_ = false;
    std::string time_unit_;
};

/// A port's name, or its position in the model's `Interface`. It is made for one call.
class PortKey {
public:
    PortKey(const char* name) : name_(name) {}
    PortKey(const std::string& name) : name_(name) {}
    PortKey(std::string_view name) : name_(name) {}
    template <class Integer, std::enable_if_t<std::is_integral_v<Integer>, int> = 0>
    PortKey(Integer position) : position_(static_cast<std::size_t>(position)) {}

    /// The name, or `#` and the position.
    std::string to_string() const {
        return name_ ? std::string(*name_) : "#" + std::to_string(position_);
    }

private:
    friend detail::Access;
    std::optional<std::string_view> name_;
    std::size_t position_ = 0;
};

}  // namespace sambridge
