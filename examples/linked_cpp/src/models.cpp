#include "models.hpp"

using namespace sambridge;

namespace {

// Puts out the sum of the jobs' numbers so far, and refuses to go beyond its limit.
class Tally : public Model {
public:
    explicit Tally(int limit) : limit_(limit) {}

    Interface interface() const override { return Interface().input("job").output({"sum", "int"}); }

    double time_advance() const override { return changed_ ? 0 : infinity; }

    void output(Outputs& outputs) const override { outputs.send("sum", sum_); }

    void internal_transition() override { changed_ = false; }

    void external_transition(double, const Inputs& inputs) override {
        for (const Value& job : inputs.all("job")) sum_ += job["id"].decode<int>();
        if (sum_ > limit_) throw std::overflow_error("the tally is full");
        changed_ = true;
    }

private:
    int limit_, sum_ = 0;
    bool changed_ = false;
};

}  // namespace

std::unique_ptr<Catalogue> model_types() {
    ModelType tally("Tally", [](const Params& params) { return Tally(params.get<int>("limit")); });
    return std::make_unique<Catalogue>(Catalogue{tally});
}
