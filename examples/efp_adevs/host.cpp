// Offers the adevs processor as the type `Processor`.
#include <sambridge/adevs.hpp>

#include "processor.hpp"
#include "translator.hpp"

int main(int argc, char** argv) {
    sambridge::ModelType processor("Processor", [](const sambridge::Params& params) {
        auto model = std::make_shared<Processor>(params.get<double>("time"));
        return sambridge::AdevsAdapter(model).input("in", model->in).output("out", model->out);
    });
    return sambridge::serve({processor}, argc, argv);
}
