// The paper's Figure 5: adevs's simulator is the root, and the frame is a remote coupled model.
//
//     sambridge serve examples/efp/frame.toml &
//     efp_figure5 127.0.0.1:7400
#include <iostream>
#include <sambridge/adevs.hpp>

#include "../translator.hpp"
#include "processor.hpp"

struct Printer : adevs::EventListener<Job> {
    void outputEvent(adevs::Atomic<Job>& source, Message& message, double time) override {
        const char* model = dynamic_cast<Processor*>(&source) ? "proc" : "ef";
        std::cout << time << ' ' << model << ' ' << sambridge::Value(message.value) << '\n';
    }
    void inputEvent(adevs::Atomic<Job>&, Message&, double) override {}
    void stateChange(adevs::Atomic<Job>&, double) override {}
};

int main(int argc, char** argv) try {
    auto host = sambridge::Connection::connect(argc > 1 ? argv[1] : "127.0.0.1:7400");
    auto processor = std::make_shared<Processor>(10);
    auto frame = std::make_shared<sambridge::AdevsProxy<Job>>(host.create("frame"));
    frame->input("in", processor->out).output("out", processor->in);

    auto efp = std::make_shared<adevs::Graph<Job>>();
    efp->add_atomic(frame);
    efp->add_atomic(processor);
    efp->connect(processor->in, processor);
    efp->connect(processor->out, frame);

    adevs::Simulator<Job> simulator(efp);
    simulator.addEventListener(frame);
    simulator.addEventListener(std::make_shared<Printer>());
    while (simulator.nextEventTime() <= 100) simulator.execNextEvent();
    std::cout << frame->result(100).value() << '\n';
} catch (const sambridge::Error& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
