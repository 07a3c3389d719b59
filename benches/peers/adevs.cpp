// DEVStone on adevs. benches/src/peer.rs says how it is driven. Before the first count, its input
// holds the depth, the number of top inputs, the expected transitions, the deepest level, and the
// level that is repeated around it.

#include <adevs.h>

#include <cfloat>
#include <chrono>
#include <iostream>
#include <memory>
#include <vector>

namespace {

using Digraph = adevs::Digraph<long>;
using Message = Digraph::IO_Type;
using Bag = adevs::Bag<Message>;
using Clock = std::chrono::steady_clock;

// A coupled model's inputs are ports 0 and 1.
constexpr int kAtomicOutput = 5;

// Model 0 is the level itself, 1 the level inside it, and its atomic models follow.
struct Coupling {
    int source, source_port, target, target_port;
};

struct Level {
    int atomics = 0;
    std::vector<Coupling> couplings;
};

std::istream& operator>>(std::istream& in, Level& level) {
    std::size_t couplings = 0;
    in >> level.atomics >> couplings;
    level.couplings.resize(couplings);
    for (Coupling& c : level.couplings)
        in >> c.source >> c.source_port >> c.target >> c.target_port;
    return in;
}

struct Counts {
    long internal = 0, external = 0;
};

class Atomic : public adevs::Atomic<Message> {
public:
    explicit Atomic(Counts& total) : total_(total) {}

    ~Atomic() override {
        total_.internal += counts_.internal;
        total_.external += counts_.external;
    }

    double ta() override { return active_ ? 0 : DBL_MAX; }

    void output_func(Bag& outputs) override { outputs.insert({kAtomicOutput, received_}); }

    void delta_int() override {
        active_ = false;
        ++counts_.internal;
    }

    void delta_ext(double, const Bag& inputs) override {
        active_ = true;
        ++counts_.external;
        received_ += inputs.size();
    }

    void delta_conf(const Bag& inputs) override {
        delta_int();
        delta_ext(0, inputs);
    }

    void gc_output(Bag&) override {}

private:
    Counts& total_;
    Counts counts_;
    long received_ = 0;
    bool active_ = false;
};

// The result owns `inner`.
Digraph* build(const Level& level, Digraph* inner, Counts& total) {
    auto* coupled = new Digraph;
    std::vector<Digraph::Component*> models = {coupled, inner};
    for (int i = 0; i < level.atomics; ++i) models.push_back(new Atomic(total));
    for (const Coupling& c : level.couplings) {
        coupled->couple(models[c.source], c.source_port, models[c.target], c.target_port);
    }
    return coupled;
}

double seconds_since(Clock::time_point start) {
    return std::chrono::duration<double>(Clock::now() - start).count();
}

}  // namespace

int main() {
    std::cout << "ready" << std::endl;
    long depth = 0, inputs = 0, expected = 0;
    Level core, shell;
    std::cin >> depth >> inputs >> expected >> core >> shell;
    for (long runs; std::cin >> runs;) {
        double seconds = 0, build_seconds = 0;
        for (; runs > 0; --runs) {
            Counts total;
            {
                auto start = Clock::now();
                std::unique_ptr<Digraph> top(build(core, nullptr, total));
                for (long i = 1; i < depth; ++i) top.reset(build(shell, top.release(), total));
                adevs::Simulator<Message> simulator(top.get());
                build_seconds = seconds_since(start);

                start = Clock::now();
                adevs::Bag<adevs::Event<Message>> seeds;
                for (int port = 0; port < inputs; ++port) seeds.insert({top.get(), {port, 0}});
                simulator.computeNextState(seeds, 0);
                while (simulator.nextEventTime() < DBL_MAX) simulator.execNextEvent();
                seconds += seconds_since(start);
            }
            if (total.internal != expected || total.external != expected) {
                std::cerr << "expected " << expected << " transitions of each kind, found "
                          << total.internal << " and " << total.external << "\n";
                return 1;
            }
        }
        std::cout << "{\"seconds\": " << seconds
                  << ", \"readings\": {\"build_seconds\": " << build_seconds << "}}" << std::endl;
    }
}
