// An adevs model with the ports `in` and `out`, wrapped and run.
#pragma once

#include "check.hpp"
#include "dialect.hpp"

template <class Content = void, class M>
auto wrap(std::shared_ptr<M> model) {
    return sambridge::AdevsAdapter(model)
        .template input<Content>("in", model->in)
        .template output<Content>("out", model->out);
}

// What comes out when `value` goes in at time 1.
inline Lines answer(sambridge::Component model, const sambridge::Value& value) {
    sambridge::Simulator simulator = started(std::move(model));
    simulator.external_transition(1, {}, {{"in", value}});
    return run_until(simulator, 100);
}
