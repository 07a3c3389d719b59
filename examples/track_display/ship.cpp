// A ship that tacks to the north-east, as an adevs model.
#include <cmath>
#include <sambridge/adevs.hpp>

#include "track_types.hpp"

class Ship : public adevs::Atomic<TrackData> {
public:
    explicit Ship(int id) : track_{id, -80, -80, 15} {}
    double ta() override { return 1; }
    void output_func(adevs::Bag<TrackData>& out) override { out.insert(track_); }
    void delta_int() override {
        const double angle = track_.heading * std::acos(-1.0) / 180;
        track_.xposition += 4 * std::sin(angle);
        track_.yposition += 4 * std::cos(angle);
        if (++steps_ % 10 == 0) track_.heading = 90 - track_.heading;
    }
    void delta_ext(double, const adevs::Bag<TrackData>&) override {}
    void delta_conf(const adevs::Bag<TrackData>&) override { delta_int(); }
    void gc_output(adevs::Bag<TrackData>&) override {}

private:
    TrackData track_;
    int steps_ = 0;
};

int main(int argc, char** argv) {
    sambridge::ModelType ship("Ship", [](const sambridge::Params& params) {
        auto model = std::make_shared<Ship>(params.get<int>("id"));
        return sambridge::AdevsAdapter(model).output(sambridge::Port::of<TrackData>("track"));
    });
    return sambridge::serve({ship}, argc, argv);
}
