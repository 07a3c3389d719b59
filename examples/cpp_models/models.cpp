// One model of each kind, and the host that offers them.
#include <algorithm>
#include <sambridge/sambridge.hpp>

using namespace sambridge;

// Passes a job on after a fixed time, and drops those that arrive meanwhile.
class Processor : public Model {
public:
    explicit Processor(double time) : time_(time) {}

    Interface interface() const override { return Interface().input("in").output("out"); }

    double time_advance() const override { return job_ ? left_ : infinity; }

    void output(Outputs& outputs) const override { outputs.send("out", *job_); }

    void internal_transition() override { job_.reset(); }

    void external_transition(double elapsed, const Inputs& inputs) override {
        left_ = job_ ? std::max(left_ - elapsed, 0.0) : time_;
        if (!job_) job_ = inputs.all("in").front();
    }

private:
    double time_, left_ = 0;
    std::optional<Value> job_;
};

class Tank : public Stepped {
    Interface interface() const override {
        return Interface().input({"inflow", "float"}).output({"level", "float", "m"});
    }

    void step(double, double dt, const Held& inputs, Outputs& outputs) override {
        level_ += dt * inputs.number_or("inflow", 0);
        outputs.send("level", level_);
    }

    double level_ = 0;
};

class Decay : public Continuous {
    Interface interface() const override { return Interface().output("halved"); }

    std::vector<State> states() const override { return {{"mass", 8.0, 1e-4}}; }

    void derivatives(double, Span<const double> x, const Held&, Span<double> dx) const override {
        dx[0] = -0.1 * x[0];
    }

    std::vector<Threshold> thresholds() const override {
        return {{"mass", 4.0, Direction::Falling, "halved"}};
    }
};

int main(int argc, char** argv) {
    const auto job_number = [](const Value& job) { return job["id"]; };
    const Catalogue types{
        {"Processor", [](const Params& params) { return Processor(params.get<double>("time")); }},
        {"Tank",
         [](const Params& params) { return SteppedAdapter(Tank(), params.get_or("dt", 0.1)); }},
        {"Decay", [](const Params&) { return ContinuousAdapter(Decay(), Method::Qss2); }},
        {"JobNumber", [=](const Params&) { return FunctionAdapter("job", "number", job_number); }},
    };
    return serve(types, argc, argv);
}
