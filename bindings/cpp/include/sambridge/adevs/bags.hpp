// adevs 2.x to 3.3.1, whose own simulator can stop between output and transition.
#pragma once

#include <adevs.h>

#include <memory>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

#include "sambridge/adevs/refusal.hpp"

namespace sambridge::detail {

template <class X, class T>
std::pair<X, T> signature(const ::adevs::Devs<X, T>*);

// A message with no port, as in a `SimpleDigraph`.
template <class X>
struct Wire {
    using Message = X;
    using Pin = std::monostate;
    using Payload = X;
    using Bag = ::adevs::Bag<X>;

    static Message make(Pin, const Payload& payload) { return payload; }
    static Pin pin(const Message&) { return {}; }
    static const Payload& payload(const Message& message) { return message; }
    static void put(Bag& bag, const Message& message) { bag.insert(message); }
};

template <class V, class P>
struct Wire<::adevs::PortValue<V, P>> {
    using Message = ::adevs::PortValue<V, P>;
    using Pin = P;
    using Payload = V;
    using Bag = ::adevs::Bag<Message>;

    static Message make(const Pin& pin, const Payload& payload) { return {pin, payload}; }
    static const Pin& pin(const Message& message) { return message.port; }
    static const Payload& payload(const Message& message) { return message.value; }
    static void put(Bag& bag, const Message& message) { bag.insert(message); }
};

// Only 3.x has Mealy models.
template <class M>
auto is_mealy(M* model, int) -> decltype(model->typeIsMealyAtomic() != nullptr) {
    return model->typeIsMealyAtomic() != nullptr;
}
template <class M>
bool is_mealy(M*, ...) {
    return false;
}

// Only 3.x tells listeners of inputs.
template <class S, class E, class T>
auto notify_input(S& simulator, const E& event, T time, int)
    -> decltype(simulator.notify_input_listeners(event.model, event.value, time)) {
    simulator.notify_input_listeners(event.model, event.value, time);
}
template <class S, class E, class T>
void notify_input(S&, const E&, T, long) {}

template <class X, class T>
class Engine : private ::adevs::EventListener<X, T> {
    using Devs = ::adevs::Devs<X, T>;
    using Event = ::adevs::Event<X, T>;
    using Listener = std::shared_ptr<::adevs::EventListener<X, T>>;
    using Pins = std::vector<typename Wire<X>::Pin>;

public:
    explicit Engine(std::shared_ptr<Devs> root) : root_(std::move(root)) {
        if (is_mealy(root_.get(), 0)) throw mealy_refusal();
        if (root_->getParent()) {
            throw Error("the adevs model is already part of a network",
                        "wrap that network instead");
        }
    }

    void listen(Listener listener) { listeners_.push_back(std::move(listener)); }

    void start(const Pins& /*inputs*/, const Pins& /*outputs*/) {
        simulator_.emplace(root_.get());
        simulator_->addEventListener(this);
        for (const Listener& listener : listeners_) simulator_->addEventListener(listener.get());
    }

    T next_time() { return simulator_->nextEventTime(); }

    // Pointers in these messages are good until the transition, which calls `gc_output`.
    const std::vector<X>& output() {
        leaving_.clear();
        simulator_->computeNextOutput();
        return leaving_;
    }

    void transition(T time, const std::vector<X>& inputs) {
        arriving_.clear();
        now_ = time;
        for (const X& input : inputs) enter(root_.get(), input);
        simulator_->computeNextState(arriving_, time);
    }

private:
    // It only collects, because adevs leaks when a listener throws.
    void outputEvent(Event event, T) override {
        if (event.model == root_.get()) leaving_.push_back(event.value);
    }

    // The simulator would route an input too, but 3.3.1 aborts on a Mealy model whose output is
    // done. So we find the receivers first, with the same calls of `route` and the same
    // word to listeners.
    void enter(Devs* model, const X& message) {
        if (auto* network = model->typeIsNetwork()) return forward(network, network, message);
        if (is_mealy(model, 0)) throw mealy_refusal();
        arriving_.insert(Event(model, message));
    }

    void forward(::adevs::Network<X, T>* network, Devs* source, const X& message) {
        ::adevs::Bag<Event> receivers;
        network->route(message, source, receivers);
        for (const Event& receiver : receivers) {
            if (receiver.model != network) {
                if (receiver.model->typeIsNetwork()) notify_input(*simulator_, receiver, now_, 0);
                enter(receiver.model, receiver.value);
            } else if (network != root_.get()) {
                simulator_->notify_output_listeners(network, receiver.value, now_);
                forward(network->getParent(), network, receiver.value);
            } else {
                throw feedthrough_refusal();
            }
        }
    }

    // The simulator goes first, because it may still call `gc_output`.
    std::shared_ptr<Devs> root_;
    std::vector<Listener> listeners_;
    std::optional<::adevs::Simulator<X, T>> simulator_;
    std::vector<X> leaving_;
    ::adevs::Bag<Event> arriving_;
    T now_ = 0;
};

template <class X, class T>
class Resident : public ::adevs::Atomic<X, T> {
public:
    // The proxy frees its messages itself, in the same way for both generations.
    void gc_output(::adevs::Bag<X>&) override {}

protected:
    // adevs sets this after the transition, just before it calls `ta`.
    T time_of_transition() const { return this->getLastEventTime(); }
};

}  // namespace sambridge::detail
