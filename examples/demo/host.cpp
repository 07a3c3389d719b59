// Offers the adevs station as the type `Station`.
#include <sambridge/adevs.hpp>

#include "station.hpp"

int main(int argc, char** argv) {
    sambridge::ModelType station("Station", [](const sambridge::Params& params) {
        auto model =
            std::make_shared<Station>(params.get<double>("reorder_at"), params.get<double>("load"),
                                      params.get<double>("pump_rate"));
        return sambridge::AdevsAdapter(model)
            .input({"level", "float", "m3"}, Station::level)
            .input({"delivery", "float", "m3"}, Station::delivery)
            .output({"order", "float", "m3"}, Station::order)
            .output({"inflow", "float", "m3/h"}, Station::inflow);
    });
    return sambridge::serve({station}, argc, argv);
}
