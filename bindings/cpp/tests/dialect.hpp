// One way to write adevs models and networks for both generations, so that both get the same tests.
// Every pin here is unique, as in 3.4.
#pragma once

#include <functional>
#include <sambridge/adevs.hpp>

#if SAMBRIDGE_ADEVS_PINS

using Pin = adevs::pin_t;
template <class V>
using Io = V;
template <class V>
using Message = adevs::PinValue<V>;
template <class V>
using Bag = std::list<Message<V>>;
template <class V, class T = double>
using Atom = adevs::Atomic<V, T>;

inline Pin new_pin() { return {}; }
template <class V>
Pin pin_of(const Message<V>& message) {
    return message.pin;
}
template <class V>
void put(Bag<V>& bag, Pin pin, V value) {
    bag.emplace_back(pin, value);
}

template <class V>
struct Net : adevs::Coupled<V> {
    template <class M>
    M* add_atom(M* atom, const std::vector<Pin>& inputs) {
        const std::shared_ptr<M> shared(atom);
        this->add_atomic(shared);
        for (const Pin& pin : inputs) this->create_coupling(pin, shared);
        if constexpr (std::is_base_of_v<adevs::EventListener<V>, M>) listeners.push_back(shared);
        return atom;
    }
    template <class M>
    M* add_net(M* net) {
        this->add_coupled_model(std::shared_ptr<M>(net));
        return net;
    }
    void link(const void*, Pin from, const void*, Pin to) { this->create_coupling(from, to); }

    std::vector<std::shared_ptr<adevs::EventListener<V>>> listeners;
};

template <class V>
auto simulator_of(const std::shared_ptr<Net<V>>& net) {
    auto simulator =
        std::make_unique<adevs::Simulator<V>>(std::static_pointer_cast<adevs::Coupled<V>>(net));
    for (const auto& listener : net->listeners) simulator->addEventListener(listener);
    return simulator;
}

#else

using Pin = int;
template <class V>
using Io = adevs::PortValue<V>;
template <class V>
using Message = Io<V>;
template <class V>
using Bag = adevs::Bag<Io<V>>;
template <class V, class T = double>
struct Atom : adevs::Atomic<Io<V>, T> {
    void gc_output(Bag<V>&) override {}
};

inline Pin new_pin() {
    static Pin last = 0;
    return ++last;
}
template <class V>
Pin pin_of(const Message<V>& message) {
    return message.port;
}
template <class V>
void put(Bag<V>& bag, Pin pin, V value) {
    bag.insert({pin, value});
}

template <class V>
struct Net : adevs::Digraph<V> {
    template <class M>
    M* add_atom(M* atom, const std::vector<Pin>&) {
        return add_net(atom);
    }
    template <class M>
    M* add_net(M* net) {
        this->add(net);
        return net;
    }
    void link(adevs::Devs<Io<V>>* source, Pin from, adevs::Devs<Io<V>>* target, Pin to) {
        this->couple(source, from, target, to);
    }
};

template <class V>
auto simulator_of(const std::shared_ptr<Net<V>>& net) {
    return std::make_unique<adevs::Simulator<Io<V>>>(net.get());
}

#endif

// Runs adevs's own simulator, and keeps `now` at the time of each cycle.
template <class V>
void simulate(const std::shared_ptr<Net<V>>& net, double until, double& now) {
    const auto simulator = simulator_of(net);
    while ((now = simulator->nextEventTime()) <= until) simulator->execNextEvent();
}

// An atomic model made of functions. It is passive until one of them sets `sigma`.
template <class V, class T = double>
struct Puppet : Atom<V, T> {
    T ta() override { return sigma; }
    void output_func(Bag<V>& outputs) override { on_output(outputs); }
    void delta_int() override { sigma = adevs_inf<T>(); }
    void delta_ext(T elapsed, const Bag<V>& inputs) override {
        for (const Message<V>& input : inputs) on_input(elapsed, input.value);
    }
    void delta_conf(const Bag<V>& inputs) override {
        delta_int();
        delta_ext(0, inputs);
    }

    const Pin in = new_pin(), out = new_pin();
    T sigma = adevs_inf<T>();
    std::function<void(Bag<V>&)> on_output = [](Bag<V>&) {};
    std::function<void(T, V)> on_input = [](T, V) {};
};

// Puts out its last input after `delay`.
template <class V, class T = double>
struct Echo : Puppet<V, T> {
    explicit Echo(T delay) {
        this->on_input = [this, delay](T, V value) { held = value, this->sigma = delay; };
        this->on_output = [this](Bag<V>& outputs) { put<V>(outputs, this->out, held); };
    }
    V held{};
};
