// The six operations.
#pragma once

#include <limits>
#include <memory>
#include <optional>

#include "sambridge/bag.hpp"

namespace sambridge {

/// The time advance of a model that has no next event.
inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The time advance that leads from `last` to `next`, with an exact sum wherever a float gives one.
double advance_between(double last, double next);

/// A Parallel DEVS atomic model.
///
/// It is initialized once, at time 0. After that and after every transition it states its time
/// advance. `output` runs exactly once before each internal or confluent transition and at no other
/// time, unless the interface declares it pure. An exception of any type ends the run.
///
/// One thread at a time calls a model, but not always the same thread.
class Model {
public:
    virtual ~Model() = default;

    /// The ports. They are asked for once.
    virtual Interface interface() const = 0;

    /// Enters the initial state.
    virtual void initialize() {}

    /// The time from the last transition to the next event: zero or more, or `infinity`.
    virtual double time_advance() const = 0;

    /// Puts out the messages of the coming event.
    virtual void output(Outputs& outputs) const = 0;

    /// The time advance has passed, and no input has arrived.
    virtual void internal_transition() = 0;

    /// Input arrives, `elapsed` after the last transition and before the next event.
    virtual void external_transition(double elapsed, const Inputs& inputs) = 0;

    /// Input arrives exactly at the next event. By default: internal, then external.
    virtual void confluent_transition(const Inputs& inputs) {
        internal_transition();
        external_transition(0, inputs);
    }

    /// The absolute time of the next event, for a model that knows it better than the sum of the
    /// last time and the time advance does.
    virtual std::optional<double> next_time() const { return std::nullopt; }

    /// What the model has to show for a run that has reached `time`.
    virtual std::optional<Value> result(double /*time*/) const { return std::nullopt; }
};

/// A second public base for a `Model`, or for `Stepped`, `Continuous` or `Function` code, whose
/// state can be in a checkpoint. Any other is brought back by playing its recorded inputs to a new
/// instance.
class Savable {
public:
    virtual ~Savable() = default;

    /// The whole state. An adapter adds its own.
    virtual Value save() const = 0;

    /// Takes on that state. This is a new instance with the same parameters, which has been
    /// initialized.
    virtual void restore(const Value& state) = 0;
};

/// Any model that has yet to be initialized: a C++ one, an adapter, a built-in one, a proxy for one
/// on a host, or a whole scenario. A `ModelType` builds one, and a `Simulator` drives one.
class Component {
public:
    /// Takes a `Model`, or a `std::unique_ptr` to one.
    template <class M, std::enable_if_t<detail::provides<Model, M>, int> = 0>
    Component(M model) : Component(adopt(detail::own<Model>(std::move(model)))) {}

private:
    friend detail::Access;
    explicit Component(detail::Owned<ffi::Component> instance) : instance_(std::move(instance)) {}
    static Component adopt(std::unique_ptr<Model> model);

    detail::Owned<ffi::Component> instance_;
};

}  // namespace sambridge
