// One model, driven by the caller.
#pragma once

#include <optional>
#include <string_view>

#include "sambridge/model.hpp"

namespace sambridge {

/// Keeps one model's clock, checks its inputs, and refuses calls that break the contract.
///
/// The proxy for another engine builds on it, and it serves to test a model. Messages are pairs of
/// a port's name and a value. Initialization and the transitions return the time advance.
class Simulator {
public:
    /// Takes a model that has not been initialized.
    explicit Simulator(Component model);

    /// The model's ports.
    Interface interface() const;

    /// The time of the last transition.
    double last_time() const;

    /// The time of the next event.
    double next_time() const;

    /// Initializes the model, at time 0.
    double initialize();

    /// The time advance that the model stated after its last transition.
    double time_advance() const;

    /// The output of the next event. That event then has to happen.
    Fields output();

    /// Makes the internal transition, after `output`.
    double internal_transition();

    /// Makes an external transition. A caller that knows the absolute `time` passes it, because the
    /// last time plus `elapsed` can round to another.
    double external_transition(double elapsed, std::optional<double> time, const Fields& inputs);

    /// Makes the confluent transition, after `output`.
    double confluent_transition(const Fields& inputs);

    /// The model's result for a run that has reached `time`.
    std::optional<Value> result(double time) const;

private:
    template <class, class>
    friend class AdevsProxy;
    void check_port(bool input, std::string_view name) const;

    detail::Owned<ffi::Simulator> simulator_;
};

}  // namespace sambridge
