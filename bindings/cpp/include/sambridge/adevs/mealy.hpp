// The outputs of the Mealy models in one cycle of an adevs 3.4 network.
#pragma once

#include <adevs/adevs.h>

#include <cstddef>
#include <list>
#include <map>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "sambridge/error.hpp"

namespace sambridge::detail {

// Which Mealy model feeds which is known only from their outputs. So they answer in address order,
// and an answer is withdrawn, with all that rests on it, when its model turns out to have more
// input. Where adevs 3.4 accepts a network none is withdrawn, and the calls are the same as there.
template <class V, class T>
class MealyAnswers {
    using Mealy = ::adevs::MealyAtomic<V, T>;
    using Message = ::adevs::PinValue<V>;
    using Bag = std::list<Message>;

public:
    // The model is imminent, or has input from an ordinary model.
    void ask(Mealy* model) { unanswered_.insert(model); }

    bool empty() const { return unanswered_.empty(); }

    void clear() { unanswered_.clear(); }

    // `answer(model, inputs)` gives a model's output for those inputs from other Mealy models.
    // Returns the final outputs, each after those that it rests on.
    template <class Answer>
    std::vector<std::pair<Mealy*, Bag>> settle(const ::adevs::Graph<V, T>& graph, Answer answer) {
        for (std::size_t turn = 1; !unanswered_.empty(); ++turn) {
            Mealy* model = unanswered_.extract(unanswered_.begin()).value();
            Node& node = nodes_[model];
            Bag inputs;
            for (const auto& input : node.inputs) inputs.push_back(input.second);
            node.outputs = answer(model, std::move(inputs));
            node.turn = turn;
            for (const Message& output : node.outputs) pass_on(graph, model, output);
        }
        std::map<std::size_t, std::pair<Mealy*, Bag>> by_turn;
        for (auto& [model, node] : nodes_) by_turn[node.turn] = {model, std::move(node.outputs)};
        nodes_.clear();
        std::vector<std::pair<Mealy*, Bag>> answers;
        for (auto& entry : by_turn) answers.push_back(std::move(entry.second));
        return answers;
    }

private:
    struct Node {
        std::list<std::pair<Mealy*, Message>> inputs;
        Bag outputs;
        std::set<Mealy*> receivers;
        std::size_t turn = 0;
    };

    void pass_on(const ::adevs::Graph<V, T>& graph, Mealy* sender, const Message& output) {
        std::list<std::pair<::adevs::pin_t, std::shared_ptr<::adevs::Atomic<V, T>>>> receivers;
        graph.route(output.pin, receivers);
        for (const auto& [pin, atomic] : receivers) {
            auto* receiver = dynamic_cast<Mealy*>(atomic.get());
            if (!receiver) continue;
            withdraw(receiver, sender);
            nodes_[receiver].inputs.emplace_back(sender, Message(pin, output.value));
            nodes_[sender].receivers.insert(receiver);
        }
    }

    void withdraw(Mealy* model, const Mealy* cause) {
        if (model == cause) {
            throw Error("adevs Mealy models feed each other in a loop",
                        "put an ordinary atomic model with a time advance of 0 into the loop");
        }
        unanswered_.insert(model);
        for (Mealy* receiver : std::exchange(nodes_[model].receivers, {})) {
            nodes_[receiver].inputs.remove_if(
                [&](const auto& input) { return input.first == model; });
            withdraw(receiver, cause);
        }
    }

    std::set<Mealy*> unanswered_;
    std::map<Mealy*, Node> nodes_;
};

}  // namespace sambridge::detail
