// PHOLD on adevs, as in benches/src/models/phold.rs. benches/src/peer.rs says how it is driven.
// Before the first count, its input holds the fields of `Setup`. With one thread it uses
// `Simulator`, and with more `ParSimulator`.
//
// adevs has no delay on a coupling, so the receiver adds it, and declares it as its lookahead. That
// saves adevs the cycle of each arrival.

#include <adevs.h>

#include <algorithm>
#include <cfloat>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <functional>
#include <iostream>
#include <memory>
#include <vector>

namespace {

using Digraph = adevs::Digraph<long>;
using Message = Digraph::IO_Type;
using Bag = adevs::Bag<Message>;
using Clock = std::chrono::steady_clock;

struct Setup {
    int threads = 0;
    std::uint64_t count = 0, neighbours = 0, tokens = 0;
    double delay = 0;
    long flops = 0;
    double until = 0;
    long hops = 0;
};

std::uint64_t draw(std::uint64_t& state) {
    state += 0x9E3779B97F4A7C15;
    std::uint64_t word = (state ^ state >> 30) * 0xBF58476D1CE4E5B9;
    word = (word ^ word >> 27) * 0x94D049BB133111EB;
    return word ^ word >> 31;
}

class alignas(64) Phold : public adevs::Atomic<Message> {
public:
    Phold(const Setup& setup, std::uint64_t number) : setup_(setup) {
        state_.times = number << 32 | 2;
        state_.ports = number << 32 | 3;
        for (std::uint64_t i = 0; i < setup.tokens; ++i) hold(0);
    }

    long hops() const { return state_.hops; }

    double ta() override {
        if (state_.departures.empty()) return DBL_MAX;
        return std::max(0.0, state_.departures.front() - state_.now);
    }

    void output_func(Bag& outputs) override { outputs.insert({state_.port, 1}); }

    void delta_int() override {
        // What is computed while looking ahead is thrown away, and needs no work.
        if (!looks_ahead_) work();
        state_.now += ta();
        std::pop_heap(state_.departures.begin(), state_.departures.end(), std::greater<>());
        state_.departures.pop_back();
        state_.port = static_cast<int>(draw(state_.ports) % setup_.neighbours);
        ++state_.hops;
    }

    void delta_ext(double elapsed, const Bag& inputs) override {
        state_.now += elapsed;
        for (unsigned i = 0; i < inputs.size(); ++i) hold(state_.now + setup_.delay);
    }

    void delta_conf(const Bag& inputs) override {
        delta_int();
        delta_ext(0, inputs);
    }

    void gc_output(Bag&) override {}

    double lookahead() override { return setup_.delay; }

    void beginLookahead() override {
        saved_ = state_;
        looks_ahead_ = true;
    }

    void endLookahead() override {
        std::swap(state_, saved_);
        looks_ahead_ = false;
    }

private:
    struct State {
        std::vector<double> departures;
        std::uint64_t times = 0, ports = 0;
        int port = 0;
        double now = 0;
        long hops = 0;
    };

    void hold(double from) {
        double uniform = static_cast<double>((draw(state_.times) >> 11) + 1) * 0x1p-53;
        state_.departures.push_back(from - std::log(uniform));
        std::push_heap(state_.departures.begin(), state_.departures.end(), std::greater<>());
    }

    void work() {
        double x = state_.now, factor = factor_;
        for (long i = 0; i < setup_.flops / 2; ++i) x = x * factor + 0.5;
        sink_ = x;
    }

    const Setup& setup_;
    State state_, saved_;
    bool looks_ahead_ = false;
    volatile double factor_ = 0.999999, sink_ = 0;
};

template <typename Simulator>
double seconds_of_run(Digraph& top, double until) {
    Simulator simulator(&top);
    auto start = Clock::now();
    simulator.execUntil(until);
    return std::chrono::duration<double>(Clock::now() - start).count();
}

// Returns a negative time if the run has made other hops than it must.
double run(const Setup& setup) {
    Digraph top;
    std::vector<Phold*> models;
    for (std::uint64_t number = 0; number < setup.count; ++number) {
        models.push_back(new Phold(setup, number));
        models.back()->setProc(static_cast<int>(number) % setup.threads);
        top.add(models.back());
    }
    for (std::uint64_t number = 0; number < setup.count; ++number) {
        for (std::uint64_t port = 0; port < setup.neighbours; ++port) {
            std::uint64_t seed = number << 32 | port << 8 | 1;
            std::uint64_t to = (number + 1 + draw(seed) % (setup.count - 1)) % setup.count;
            top.couple(models[number], static_cast<int>(port), models[to], -1);
        }
    }
    double seconds = setup.threads == 1
                         ? seconds_of_run<adevs::Simulator<Message>>(top, setup.until)
                         : seconds_of_run<adevs::ParSimulator<Message>>(top, setup.until);
    long hops = 0;
    for (const Phold* model : models) hops += model->hops();
    if (hops == setup.hops) return seconds;
    std::cerr << "expected " << setup.hops << " hops, found " << hops << "\n";
    return -1;
}

}  // namespace

int main() {
    std::cout << "ready" << std::endl;
    Setup setup;
    std::cin >> setup.threads >> setup.count >> setup.neighbours >> setup.tokens >> setup.delay >>
        setup.flops >> setup.until >> setup.hops;
    omp_set_num_threads(setup.threads);
    for (long runs; std::cin >> runs;) {
        double seconds = 0;
        for (; runs > 0; --runs) {
            double one = run(setup);
            if (one < 0) return 1;
            seconds += one;
        }
        std::cout << "{\"seconds\": " << seconds << "}" << std::endl;
    }
}
