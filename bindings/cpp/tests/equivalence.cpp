// Random adevs networks do the same alone in adevs as behind a port.
#include <algorithm>
#include <iostream>

#include "check.hpp"
#include "network.hpp"

using sambridge::Value;

namespace {

constexpr double until = 6;

// For each cycle with output: its exact time, and its messages in an order of our own.
class Record {
public:
    void add(double time, Lines messages) {
        std::sort(messages.begin(), messages.end());
        if (!messages.empty()) cycles_.push_back(Value::list({time, messages}));
    }
    std::size_t size() const { return cycles_.size(); }
    Value with(const Value& census) const { return Value::list({cycles_, census}); }

private:
    std::vector<Value> cycles_;
};

// Runs `model` in adevs's simulator, between the seed's player and a recorder.
template <class M>
Record in_adevs(int seed, const std::shared_ptr<Net<Number>>& top, M* model, Pins inputs,
                Pins outputs) {
    struct Recorder : Puppet<Number> {
        void delta_ext(double, const Bag<Number>& bag) override {
            Lines messages;
            for (const auto& message : bag) {
                messages.push_back((pin_of(message) == in ? "y0 " : "y1 ") +
                                   std::to_string(message.value));
            }
            record.add(now, messages);
        }
        double now = 0;
        Record record;
    };
    auto* recorder = new Recorder;
    const Pins played{new_pin(), new_pin()}, recorded{recorder->in, new_pin()};
    top->add_atom(recorder, {recorded[0], recorded[1]});
    auto* player = top->add_atom(random_player(seed, played), {});
    for (std::size_t side = 0; side < 2; ++side) {
        top->link(player, played[side], model, inputs[side]);
        top->link(model, outputs[side], recorder, recorded[side]);
    }
    simulate(top, until, recorder->now);
    return recorder->record;
}

// Compares `wrapped` with adevs alone for each seed, and requires that the hard cases came up.
void compare(int first_seed, int seeds, const std::function<Value(int)>& wrapped) {
    int cycles = 0, confluent = 0, deaths = 0;
    for (int seed = first_seed; seed < first_seed + seeds; ++seed) {
        std::cerr << "seed " << seed << '\n';
        const auto top = std::make_shared<Net<Number>>();
        const RandomNetwork random = random_network(seed);
        const Record alone =
            in_adevs(seed, top, top->add_net(random.net), random.inputs, random.outputs);
        CHECK_EQUAL(wrapped(seed), alone.with(random.census->to_value()));
        cycles += static_cast<int>(alone.size());
        confluent += random.census->confluent_with_outside;
        deaths += random.census->deaths;
    }
    std::cout << cycles << " cycles with output, " << confluent << " confluent inputs, " << deaths
              << " models removed\n";
    CHECK(cycles > 10 * seeds && confluent > seeds && deaths > seeds);
}

Value under_our_coordinator(int seed, sambridge::Fields overrides) {
    sambridge::Launcher launcher;
    launcher.types = network_types();
    overrides.insert(overrides.end(), {{"player.seed", seed}, {"net.seed", seed}});
    auto simulator = started(launcher.load(TEST_FOLDER "/network.toml", overrides));
    Record record;
    while (simulator.next_time() <= until) {
        Lines messages;
        for (const auto& [port, value] : simulator.output())
            messages.push_back(port + " " + value.to_string());
        record.add(simulator.next_time(), messages);
        simulator.internal_transition();
    }
    return record.with(simulator.result(until).value()["net"]);
}

}  // namespace

TEST(random_networks_do_the_same_alone_and_wrapped) {
    compare(0, 150, [](int seed) { return under_our_coordinator(seed, {}); });
}

TEST(random_networks_do_the_same_alone_and_wrapped_in_another_process) {
    compare(1000, 12, [](int seed) {
        return under_our_coordinator(
            seed, {{"hosts.cpp.command", Lines{TEST_HOST}}, {"models.net.host", "cpp"}});
    });
}

TEST(random_networks_do_the_same_alone_and_remote_behind_a_proxy_in_adevs) {
    const auto host =
        sambridge::Launcher().connect("cpp", sambridge::HostSpec::command({TEST_HOST}));
    compare(2000, 60, [&](int seed) {
        const Pins inputs{new_pin(), new_pin()}, outputs{new_pin(), new_pin()};
        const auto top = std::make_shared<Net<Number>>();
        auto* proxy =
            new sambridge::AdevsProxy<Io<Number>>(host.create("Network", {{"seed", seed}}));
        proxy->input("x0", inputs[0]).input("x1", inputs[1]);
        proxy->output("y0", outputs[0]).output("y1", outputs[1]);
        top->add_atom(proxy, {inputs[0], inputs[1]});
        const Record record = in_adevs(seed, top, proxy, inputs, outputs);
        return record.with(proxy->result(until).value());
    });
}
