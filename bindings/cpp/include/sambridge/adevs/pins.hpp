// adevs 3.4, whose simulator takes no input between output and transition: it would run the output
// functions again. So the engine here calls the atomic models, with adevs's graph and schedule.
#pragma once

#include <adevs/adevs.h>

#include <list>
#include <memory>
#include <set>
#include <unordered_map>
#include <utility>
#include <vector>

#include "sambridge/adevs/mealy.hpp"
#include "sambridge/adevs/refusal.hpp"

namespace sambridge::detail {

template <class V, class T>
std::pair<V, T> signature(const ::adevs::Atomic<V, T>*);
template <class V, class T>
std::pair<V, T> signature(const ::adevs::Graph<V, T>*);
template <class V, class T>
std::pair<V, T> signature(const ::adevs::Coupled<V, T>*);

template <class V>
struct Wire {
    using Message = ::adevs::PinValue<V>;
    using Pin = ::adevs::pin_t;
    using Payload = V;
    using Bag = std::list<Message>;

    static Message make(const Pin& pin, const Payload& payload) { return {pin, payload}; }
    static const Pin& pin(const Message& message) { return message.pin; }
    static const Payload& payload(const Message& message) { return message.value; }
    static void put(Bag& bag, const Message& message) { bag.push_back(message); }
};

// A `Coupled` enters only the graph in its private member `g`, which only adevs's simulator sets.
// An explicit instantiation may name a private member, so it fails to compile if that changes.
namespace {
using GraphMember = ::adevs::Graph<char>* ::adevs::Coupled<char>::*;
GraphMember graph_member();
template <GraphMember member>
struct ExposeGraph {
    [[maybe_unused]] friend GraphMember graph_member() { return member; }
};
template struct ExposeGraph<&::adevs::Coupled<char>::g>;
}  // namespace

template <class V, class T>
void spread(std::shared_ptr<::adevs::Coupled<V, T>> coupled, ::adevs::Graph<V, T>& graph) {
    // The member lies at the same place whatever the types of value and time.
    using Member = ::adevs::Graph<V, T>* ::adevs::Coupled<V, T>::*;
    static_assert(sizeof(::adevs::Coupled<V, T>) == sizeof(::adevs::Coupled<char>));
    ::adevs::Coupled<V, T> parent;
    parent.*reinterpret_cast<Member>(graph_member()) = &graph;
    parent.add_coupled_model(std::move(coupled));
}

template <class V, class T>
class Engine {
    using Atomic = ::adevs::Atomic<V, T>;
    using Mealy = ::adevs::MealyAtomic<V, T>;
    using Graph = ::adevs::Graph<V, T>;
    using Message = typename Wire<V>::Message;
    using Bag = typename Wire<V>::Bag;
    using Listener = std::shared_ptr<::adevs::EventListener<V, T>>;
    using Pins = std::vector<::adevs::pin_t>;

public:
    explicit Engine(std::shared_ptr<Graph> graph) : graph_(std::move(graph)) {}

    explicit Engine(std::shared_ptr<Atomic> atomic) : atomic_(std::move(atomic)) {
        if (dynamic_cast<Mealy*>(atomic_.get())) throw mealy_refusal();
        graph_->add_atomic(atomic_);
    }

    explicit Engine(std::shared_ptr<::adevs::Coupled<V, T>> coupled)
        : coupled_(std::move(coupled)) {
        spread(coupled_, *graph_);
    }

    void listen(Listener listener) { listeners_.push_back(std::move(listener)); }

    void start(const Pins& inputs, const Pins& outputs) {
        for (const ::adevs::pin_t& pin : atomic_ ? inputs : outputs) {
            graph_->connect(pin, atomic_ ? atomic_ : outside_);
        }
        graph_->set_provisional(true);
        for (const auto& model : graph_->get_atomics()) reschedule(model.get(), 0);
    }

    T next_time() const { return schedule_.minPriority(); }

    const std::vector<Message>& output() {
        const T now = next_time();
        leaving_.clear();
        for (Atomic* model : schedule_.visitImminent()) {
            if (wake(model).mealy) continue;
            Bag outputs;
            model->output_func(outputs);
            send(*model, outputs, now);
        }
        if (!answers_.empty()) settle_mealy_models(now);
        return leaving_;
    }

    void transition(T time, const std::vector<Message>& inputs) {
        // Backwards and to the front, because adevs puts injected input first in a bag.
        for (auto input = inputs.rbegin(); input != inputs.rend(); ++input) {
            const auto receivers = route(*input);
            for (auto to = receivers.rbegin(); to != receivers.rend(); ++to) {
                if (to->second == outside_) throw feedthrough_refusal();
                Slot& slot = wake(to->second.get());
                if (slot.mealy) throw mealy_refusal();
                slot.inputs.emplace_front(to->first, input->value);
            }
        }
        answers_.clear();
        for (Atomic* model : std::exchange(active_, {})) {
            Slot& slot = slots_[model];
            const Bag bag = std::exchange(slot.inputs, {});
            for (const Message& input : bag) {
                for (const Listener& listener : listeners_) {
                    Message copy = input;
                    listener->inputEvent(*model, copy, time);
                }
            }
            if (bag.empty()) {
                model->delta_int();
            } else if (slot.next == time) {
                model->delta_conf(bag);
            } else {
                model->delta_ext(time - slot.last, bag);
            }
            for (const Listener& listener : listeners_) listener->stateChange(*model, time);
            reschedule(model, time);
        }
        change_structure(time);
    }

private:
    struct Slot {
        T last = 0, next = adevs_inf<T>();
        Mealy* mealy = nullptr;
        Bag inputs;
    };

    // Receives what reaches an output pin, and is never called.
    struct Outside : Atomic {
        void delta_int() override {}
        void delta_ext(T, const Bag&) override {}
        void delta_conf(const Bag&) override {}
        void output_func(Bag&) override {}
        T ta() override { return adevs_inf<T>(); }
    };

    auto route(const Message& message) const {
        std::list<std::pair<::adevs::pin_t, std::shared_ptr<Atomic>>> receivers;
        graph_->route(message.pin, receivers);
        return receivers;
    }

    // Makes a model part of this cycle.
    Slot& wake(Atomic* model) {
        Slot& slot = slots_[model];
        if (active_.insert(model).second) {
            slot.mealy = dynamic_cast<Mealy*>(model);
            if (slot.mealy) answers_.ask(slot.mealy);
        }
        return slot;
    }

    void send(Atomic& sender, Bag& outputs, T now) {
        for (Message& message : outputs) {
            for (const Listener& listener : listeners_) listener->outputEvent(sender, message, now);
            // A lone atomic model has no couplings, so all that it puts out leaves.
            if (atomic_) {
                leaving_.push_back(message);
                continue;
            }
            for (const auto& [pin, receiver] : route(message)) {
                if (receiver == outside_) {
                    leaving_.emplace_back(pin, message.value);
                } else {
                    wake(receiver.get()).inputs.emplace_back(pin, message.value);
                }
            }
        }
    }

    // Only the answers that stand in the end are sent, and only their receivers wake.
    void settle_mealy_models(T now) {
        const auto answer = [&](Mealy* model, Bag from_mealy_models) {
            const Slot& slot = slots_[model];
            Bag inputs = slot.inputs, outputs;
            inputs.splice(inputs.end(), from_mealy_models);
            if (slot.next != now) {
                if (!inputs.empty()) model->external_output_func(now - slot.last, inputs, outputs);
            } else if (inputs.empty()) {
                model->output_func(outputs);
            } else {
                model->confluent_output_func(inputs, outputs);
            }
            return outputs;
        };
        for (auto& [model, outputs] : answers_.settle(*graph_, answer)) send(*model, outputs, now);
    }

    void reschedule(Atomic* model, T now) {
        const T advance = model->ta();
        if (advance < 0) throw Error("an adevs model has a negative time advance");
        Slot& slot = slots_[model];
        slot.last = now;
        slot.next = advance == adevs_inf<T>() ? advance : now + advance;
        schedule_.schedule(model, slot.next);
    }

    // While the graph is provisional, it only notes the changes that models ask for.
    void change_structure(T now) {
        graph_->set_provisional(false);
        for (auto& changes = graph_->get_pending(); !changes.empty(); changes.pop_front()) {
            const auto& [change, pins, model] = changes.front();
            if (change == Graph::ADD_ATOMIC) {
                graph_->add_atomic(model);
                reschedule(model.get(), now);
            } else if (change == Graph::REMOVE_ATOMIC) {
                schedule_.schedule(model.get(), adevs_inf<T>());
                graph_->remove_atomic(model);
                if (!graph_->get_atomics().count(model)) slots_.erase(model.get());
            } else if (change == Graph::CONNECT_PIN_TO_ATOMIC) {
                graph_->connect(pins[0], model);
            } else if (change == Graph::DISCONNECT_PIN_FROM_ATOMIC) {
                graph_->disconnect(pins[0], model);
            } else if (change == Graph::CONNECT_PIN_TO_PIN) {
                graph_->connect(pins[0], pins[1]);
            } else if (change == Graph::DISCONNECT_PIN_FROM_PIN) {
                graph_->disconnect(pins[0], pins[1]);
            } else {
                graph_->remove_pin(pins[0]);
            }
        }
        graph_->set_provisional(true);
    }

    std::shared_ptr<Graph> graph_ = std::make_shared<Graph>();
    std::shared_ptr<::adevs::Coupled<V, T>> coupled_;
    std::shared_ptr<Atomic> atomic_, outside_ = std::make_shared<Outside>();
    ::adevs::Schedule<V, T> schedule_;
    std::unordered_map<Atomic*, Slot> slots_;
    // In address order, as in adevs's simulator.
    std::set<Atomic*> active_;
    MealyAnswers<V, T> answers_;
    std::vector<Listener> listeners_;
    std::vector<Message> leaving_;
};

template <class V, class T>
class Resident : public ::adevs::Atomic<V, T>, public ::adevs::EventListener<V, T> {
protected:
    // Only a listener is told the time.
    T time_of_transition() const { return told_; }

private:
    void inputEvent(::adevs::Atomic<V, T>&, ::adevs::PinValue<V>&, T time) override {
        told_ = time;
    }
    void outputEvent(::adevs::Atomic<V, T>&, ::adevs::PinValue<V>&, T) override {}
    void stateChange(::adevs::Atomic<V, T>&, T) override {}

    T told_ = 0;
};

}  // namespace sambridge::detail
