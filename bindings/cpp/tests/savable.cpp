#include "savable.hpp"

#include <cstdlib>

using namespace sambridge;

namespace {

struct Sum : Savable {
    double sum = 0;

    static Interface ports() { return Interface().input("in").output("out"); }
    void add(double number) { sum += number + std::rand() % 7; }
    Value save() const override { return sum; }
    void restore(const Value& state) override { sum = state.decode<double>(); }
};

struct AtomicSum : Model, Sum {
    Interface interface() const override { return ports(); }
    double time_advance() const override { return 0.25 * (1 + std::rand() % 5); }
    void output(Outputs& outputs) const override { outputs.send("out", sum); }
    void internal_transition() override { add(1); }
    void external_transition(double elapsed, const Inputs&) override { add(elapsed); }
};

struct SteppedSum : Stepped, Sum {
    Interface interface() const override { return ports(); }
    bool finished() const override { return sum > 500; }
    void step(double, double, const Held& inputs, Outputs& outputs) override {
        add(inputs.number_or("in", 0));
        outputs.send("out", sum);
    }
};

struct FunctionSum : Function, Sum {
    Interface interface() const override { return ports(); }
    void call(std::size_t, const Value& value, const Held&, Answers& answers) override {
        add(value.decode<double>());
        answers.send("out", sum);
    }
};

struct ContinuousSum : Continuous, Sum {
    Interface interface() const override { return ports(); }
    std::vector<State> states() const override { return {{"out", 0, 100}}; }
    void jump(double, Span<double>, const Held&) override { add(1); }
    void derivatives(double, Span<const double>, const Held&, Span<double> rates) const override {
        rates[0] = sum;
    }
};

}  // namespace

void add_savables(Catalogue& types) {
    types.with({"AtomicSum", [](const Params&) { return AtomicSum(); }})
        .with({"SteppedSum", [](const Params&) { return SteppedAdapter(SteppedSum(), 0.7); }})
        .with({"FunctionSum", [](const Params&) { return FunctionAdapter(FunctionSum()); }})
        .with({"ContinuousSum",
               [](const Params&) { return ContinuousAdapter(ContinuousSum(), Method::Qss1); }});
}
