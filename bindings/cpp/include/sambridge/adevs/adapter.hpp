// An adevs model behind the six operations: the paper's Listing 3.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "sambridge/adevs/ports.hpp"
#include "sambridge/adevs/time.hpp"
#include "sambridge/model.hpp"

namespace sambridge {

/// An unmodified adevs model, atomic or a network, as a `Model`. `X` and `T` are deduced.
///
///     auto model = std::make_shared<Processor>(10);
///     return AdevsAdapter(model).input("in", model->in).output("out", model->out);
///
/// Each of the functions that set it up returns the adapter, which is moved when it is returned.
template <class X, class T = double>
class AdevsAdapter final : public Model {
    using Time = detail::Time<T>;

public:
    /// adevs's `PORT` type, or its `pin_t`. A model with no ports has none to pass.
    using Pin = typename detail::Wire<X>::Pin;

    /// Wraps a model that has not been simulated. Throws for a Mealy model.
    template <class M>
    explicit AdevsAdapter(std::shared_ptr<M> model) {
        if (!model) throw Error("the pointer to the adevs model is null");
        custody_->model = {model.get(), sizeof(M)};
        engine_ = std::make_unique<detail::Engine<X, T>>(std::move(model));
    }

    /// Takes the model over.
    template <class M>
    explicit AdevsAdapter(std::unique_ptr<M> model)
        : AdevsAdapter(std::shared_ptr<M>(std::move(model))) {}

    /// Takes over a model that was made with `new`, as adevs's networks do.
    template <class M>
    explicit AdevsAdapter(M* model) : AdevsAdapter(std::shared_ptr<M>(model)) {}

    /// Names an input. `Content` is its messages' type, where the payload is a pointer to a base
    /// class or a `std::any`. `pointers` says who deletes them, if this port differs from the rest.
    template <class Content = void>
    AdevsAdapter&& input(Port port, Pin pin = detail::no_pin<Pin>(),
                         std::optional<Pointers> pointers = {}) {
        inward_.template add<Content>(port.name, pin, pointers);
        input_pins_.push_back(pin);
        interface_.input(std::move(port));
        return std::move(*this);
    }

    /// Names an output. `Content` and `pointers` are as for `input`.
    template <class Content = void>
    AdevsAdapter&& output(Port port, Pin pin = detail::no_pin<Pin>(),
                          std::optional<Pointers> pointers = {}) {
        outward_.template add<Content>(port.name, pin, pointers);
        output_pins_.push_back(pin);
        interface_.output(std::move(port));
        return std::move(*this);
    }

    /// Drops what the model puts out there. Output on a port with no name fails the run otherwise.
    AdevsAdapter&& ignore(Pin pin = detail::no_pin<Pin>()) {
        outward_.ignore(pin);
        return std::move(*this);
    }

    /// For models whose receivers take over raw pointers: the adapter then deletes outputs and not
    /// inputs. By default, as in adevs, senders free them: the adapter deletes each input after the
    /// transition, and leaves outputs to `gc_output`.
    AdevsAdapter&& receivers_own_pointers() {
        custody_->convention = Pointers::ReceiverOwns;
        return std::move(*this);
    }

    /// For models that keep raw pointers and never delete them: each input then lives as long as
    /// the adapter, and outputs are left alone.
    AdevsAdapter&& keep_pointers() {
        custody_->convention = Pointers::Kept;
        return std::move(*this);
    }

    /// Tells the listener what adevs's simulator would of the wrapped model.
    AdevsAdapter&& add_event_listener(std::shared_ptr<::adevs::EventListener<X, T>> listener) {
        if (!listener) throw Error("the pointer to the adevs event listener is null");
        engine_->listen(std::move(listener));
        return std::move(*this);
    }

    /// The same for a listener that stays the caller's, and outlives the run.
    AdevsAdapter&& add_event_listener(::adevs::EventListener<X, T>* listener) {
        return add_event_listener({listener, [](const auto*) {}});
    }

    /// Says what the model has to show for a run that has reached the given time.
    AdevsAdapter&& with_result(std::function<Value(double)> report) {
        report_ = std::move(report);
        return std::move(*this);
    }

private:
    Interface interface() const override { return interface_; }

    void initialize() override {
        engine_->start(input_pins_, output_pins_);
        next_ = Time::ours(engine_->next_time());
    }

    double time_advance() const override { return advance_between(last_, next_); }

    // Absolute, because tL + (tN - tL) need not equal tN. A parent with a resolution may have
    // rounded the last event up past the next one, which is then due at once.
    std::optional<double> next_time() const override { return std::max(next_, parent_time_); }

    void output(Outputs& outputs) const override {
        parent_time_ = outputs.time();
        const auto send = [&](const std::string& port, const Value& value) {
            outputs.send(port, value);
        };
        for (const auto& message : engine_->output()) outward_.read(message, *custody_, send);
    }

    void internal_transition() override { cycle(next_); }

    void external_transition(double, const Inputs& inputs) override {
        receive(inputs);
        cycle(detail::before_event(inputs.time(), last_, next_));
    }

    void confluent_transition(const Inputs& inputs) override {
        receive(inputs);
        cycle(next_);
    }

    std::optional<Value> result(double time) const override {
        if (!report_) return std::nullopt;
        return report_(time);
    }

    void receive(const Inputs& inputs) {
        parent_time_ = inputs.time();
        inputs.for_each_as_sent(
            [&](std::size_t port, const Value& value) { inward_.make(port, value, *custody_); });
    }

    // The paper's DeltFunc.
    void cycle(double time) {
        const T their_time = Time::theirs(time);
        custody_->hand_over();
        engine_->transition(their_time, inward_.messages());
        inward_.clear();
        custody_->release_lent();
        // Not sooner, because a sender may read its output once more in its transition.
        custody_->release_taken();
        last_ = time;
        next_ = Time::ours(engine_->next_time());
    }

    Interface interface_;
    std::vector<Pin> input_pins_, output_pins_;
    detail::Inward<X> inward_;
    detail::Outward<X> outward_;
    // It outlives the model, whose destructor may read what it has kept.
    std::unique_ptr<detail::Custody> custody_ =
        std::make_unique<detail::Custody>(detail::Custody::Adapter);
    std::function<Value(double)> report_;
    std::unique_ptr<detail::Engine<X, T>> engine_;
    double last_ = 0, next_ = infinity;
    mutable double parent_time_ = 0;
};

template <class M, class Signature = decltype(detail::signature(std::declval<M*>()))>
AdevsAdapter(std::shared_ptr<M>)
    -> AdevsAdapter<typename Signature::first_type, typename Signature::second_type>;
template <class M, class Signature = decltype(detail::signature(std::declval<M*>()))>
AdevsAdapter(std::unique_ptr<M>)
    -> AdevsAdapter<typename Signature::first_type, typename Signature::second_type>;
template <class M, class Signature = decltype(detail::signature(std::declval<M*>()))>
AdevsAdapter(M*) -> AdevsAdapter<typename Signature::first_type, typename Signature::second_type>;

}  // namespace sambridge
