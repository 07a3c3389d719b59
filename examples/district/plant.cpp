// A boiler that feeds a district's pipes. It counts in hours, megawatts and kelvins.
#include <algorithm>
#include <sambridge/sambridge.hpp>

using namespace sambridge;

class Plant : public Model {
public:
    explicit Plant(const Params& params)
        : capacity_(params.get<double>("capacity")),
          efficiency_(params.get_or("efficiency", 0.9)),
          pipes_(params.get_or("pipes", 0.004)) {}

    Interface interface() const override {
        return Interface()
            .with_time_unit("h")
            .input({"demand", "float", "MW"})
            .input({"outside", "float", "K"})
            .output({"share", "float", "1"});
    }

    double time_advance() const override { return answers_ ? 0 : infinity; }

    // The share of its demand that each house gets.
    void output(Outputs& outputs) const override { outputs.send("share", share()); }

    void internal_transition() override { answers_ = false; }

    void external_transition(double, const Inputs& inputs) override {
        totals_ = totals_at(inputs.time());
        since_ = inputs.time();
        demand_ = inputs.last<double>("demand").value_or(demand_);
        outside_ = inputs.last<double>("outside").value_or(outside_);
        answers_ = true;
    }

    std::optional<Value> result(double time) const override {
        const Totals totals = totals_at(time);
        return Value::map({{"fuel_MWh", totals.fuel},
                           {"delivered_MWh", totals.delivered},
                           {"lost_MWh", totals.lost}});
    }

private:
    struct Totals {
        double fuel = 0, delivered = 0, lost = 0;
    };

    // What the pipes lose to the ground, in MW.
    double leak() const { return pipes_ * (supply_ - outside_); }

    double share() const {
        return demand_ > 0 ? std::clamp((capacity_ - leak()) / demand_, 0.0, 1.0) : 1.0;
    }

    Totals totals_at(double time) const {
        const double hours = time - since_, delivered = share() * demand_;
        const double fuel = (delivered + leak()) / efficiency_;
        const double lost = leak() + (1 - efficiency_) * fuel;
        return {totals_.fuel + hours * fuel, totals_.delivered + hours * delivered,
                totals_.lost + hours * lost};
    }

    double capacity_, efficiency_, pipes_;
    double supply_ = 353.15, outside_ = supply_, demand_ = 0, since_ = 0;
    bool answers_ = false;
    Totals totals_;
};

int main(int argc, char** argv) {
    return serve({{"Plant", [](const Params& params) { return Plant(params); }}}, argc, argv);
}
