// Any sambridge model as an atomic model of adevs: the paper's Listing 2.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>

#include "sambridge/adevs/ports.hpp"
#include "sambridge/adevs/time.hpp"
#include "sambridge/simulator.hpp"

namespace sambridge {

/// An `adevs::Atomic<X, T>` that stands for any `Component`, inside adevs's own simulator.
///
/// A failure of the model behind it leaves the simulator as an `Error`. With adevs 3.4, also add it
/// to the simulator as an event listener, which tells it the exact time of each input.
template <class X, class T = double>
class AdevsProxy final : public detail::Resident<X, T> {
    using Time = detail::Time<T>;
    using Bag = typename detail::Wire<X>::Bag;

public:
    /// adevs's `PORT` type, or its `pin_t`. A model with no ports has none to pass.
    using Pin = typename detail::Wire<X>::Pin;

    /// Initializes the model, as the constructor of an adevs model does.
    explicit AdevsProxy(Component model) : model_(std::move(model)) {
        model_.initialize();
        hold();
    }

    /// Passes what arrives at `pin` to the model's input of that name. `Content` is the messages'
    /// type, where the payload is a pointer to a base class or a `std::any`. `pointers` says who
    /// deletes them, if this port differs from the rest.
    template <class Content = void>
    AdevsProxy& input(const std::string& name, Pin pin = detail::no_pin<Pin>(),
                      std::optional<Pointers> pointers = {}) {
        model_.check_port(true, name);
        outward_.template add<Content>(name, pin, pointers);
        return *this;
    }

    /// Puts the model's output of that name out on `pin`. Its other outputs are dropped.
    template <class Content = void>
    AdevsProxy& output(const std::string& name, Pin pin = detail::no_pin<Pin>(),
                       std::optional<Pointers> pointers = {}) {
        model_.check_port(false, name);
        outputs_.emplace(name, inward_.template add<Content>(name, pin, pointers));
        return *this;
    }

    /// Drops what arrives there. Input on a port with no name is an error otherwise.
    AdevsProxy& ignore(Pin pin = detail::no_pin<Pin>()) {
        outward_.ignore(pin);
        return *this;
    }

    /// For models whose receivers take over raw pointers: the proxy then deletes its inputs and not
    /// its outputs.
    AdevsProxy& receivers_own_pointers() {
        custody_->convention = Pointers::ReceiverOwns;
        return *this;
    }

    /// For models that keep raw pointers and never delete them: each output then lives as long as
    /// the proxy, and inputs are left alone.
    AdevsProxy& keep_pointers() {
        custody_->convention = Pointers::Kept;
        return *this;
    }

    /// The model's result for a run that has reached `time`.
    std::optional<Value> result(double time) {
        take_external();
        return model_.result(time);
    }

    T ta() override {
        take_external();
        return advance_;
    }

    void output_func(Bag& outputs) override {
        if (!due_) return;
        // adevs may ask twice, and the model must be asked once.
        if (!std::exchange(output_done_, true)) {
            // Not sooner, because a receiver's transition may come after ours.
            inward_.clear();
            custody_->release_lent();
            for (const auto& [name, value] : model_.output()) {
                const auto [first, last] = outputs_.equal_range(name);
                for (auto port = first; port != last; ++port) {
                    inward_.make(port->second, value, *custody_);
                }
            }
            custody_->hand_over();
        }
        for (const auto& message : inward_.messages()) detail::Wire<X>::put(outputs, message);
    }

    void delta_int() override { reach_event({}); }

    void delta_conf(const Bag& inputs) override { reach_event(translate(inputs)); }

    // The transition waits for `ta`, by when adevs has told the absolute time.
    void delta_ext(T elapsed, const Bag& inputs) override {
        take_external();
        external_.emplace(elapsed, translate(inputs));
    }

private:
    Fields translate(const Bag& inputs) {
        // Not sooner, because a sender's transition may come after ours.
        custody_->release_taken();
        Fields messages;
        const auto add = [&](const std::string& name, const Value& value) {
            messages.emplace_back(name, value);
        };
        for (const auto& message : inputs) outward_.read(message, *custody_, add);
        return messages;
    }

    void reach_event(const Fields& inputs) {
        now_ += advance_;
        if (!due_) {
            interrupt(inputs);
        } else if (inputs.empty()) {
            model_.internal_transition();
        } else {
            model_.confluent_transition(inputs);
        }
        output_done_ = false;
        hold();
    }

    void take_external() {
        if (!external_) return;
        const auto [elapsed, inputs] = *std::exchange(external_, std::nullopt);
        // The sum can miss adevs's time by a rounding. The told time fits unless the proxy was
        // added to a running simulation, whose clock is then ahead of the model's.
        const T told = this->time_of_transition();
        now_ = told - now_ == elapsed ? told : now_ + elapsed;
        now_ = Time::theirs(
            detail::before_event(Time::ours(now_), model_.last_time(), model_.next_time()));
        interrupt(inputs);
        hold();
    }

    void interrupt(const Fields& inputs) {
        if (inputs.empty()) return;
        const double now = Time::ours(now_);
        model_.external_transition(now - model_.last_time(), now, inputs);
    }

    // adevs takes only a time advance, and for some pairs of times no float gives the exact sum.
    // The proxy then makes a silent stop on the way, from where one does.
    void hold() {
        const double now = Time::ours(now_), next = model_.next_time();
        const double advance = advance_between(now, next);
        due_ = now + advance == next;
        advance_ = Time::theirs(due_ ? advance : 0.75 * advance);
    }

    Simulator model_;
    detail::Inward<X> inward_;
    detail::Outward<X> outward_;
    std::multimap<std::string, std::size_t> outputs_;
    std::unique_ptr<detail::Custody> custody_ =
        std::make_unique<detail::Custody>(detail::Custody::Proxy);
    // adevs's time of our last transition, and what we have told it to wait from there.
    T now_ = 0, advance_ = 0;
    // Whether the end of that wait is the model's event.
    bool due_ = true;
    bool output_done_ = false;
    std::optional<std::pair<T, Fields>> external_;
};

}  // namespace sambridge
