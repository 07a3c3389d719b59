// The paper's Figure 5: adevs's simulator is the root, and the frame is a remote coupled model.
//
//     sambridge serve examples/efp/frame.toml &
//     efp_figure5 127.0.0.1:7400
#include <iostream>
#include <sambridge/adevs.hpp>

#include "../translator.hpp"
#include "processor.hpp"

struct Printer : adevs::EventListener<Message> {
    void outputEvent(adevs::Event<Message> event, double time) override {
        const char* model = dynamic_cast<Processor*>(event.model) ? "proc" : "ef";
        std::cout << time << ' ' << model << ' ' << sambridge::Value(*event.value.value) << '\n';
    }
};

int main(int argc, char** argv) try {
    auto host = sambridge::Connection::connect(argc > 1 ? argv[1] : "127.0.0.1:7400");
    auto* frame = new sambridge::AdevsProxy<Message>(host.create("frame"));
    frame->input("in", 0).output("out", 1);

    auto* processor = new Processor(10);
    adevs::Digraph<Job*> efp;
    efp.couple(frame, 1, processor, Processor::in);
    efp.couple(processor, Processor::out, frame, 0);

    Printer printer;
    adevs::Simulator<Message> simulator(&efp);
    simulator.addEventListener(&printer);
    simulator.execUntil(100);
    std::cout << frame->result(100).value() << '\n';
} catch (const sambridge::Error& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
