// The C++ twin of the test host's `Faulty`.
#include <unistd.h>

#include <chrono>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <sambridge/sambridge.hpp>
#include <stdexcept>
#include <thread>

using namespace sambridge;

class Faulty : public Model {
public:
    explicit Faulty(const Params& params)
        : fault_(params.get<std::string>("fault")),
          log_(params.get_or("log", std::string())),
          at_(params.get_or("at", 3)),
          seconds_(params.get_or("seconds", 60.0)) {}

    ~Faulty() override {
        if (fault_ == "farewell") std::cout << "released\n";
    }

    Interface interface() const override { return Interface().input("in").output("out"); }

    double time_advance() const override { return advance_; }

    void output(Outputs& outputs) const override {
        const bool astray = fault_ == "undeclared" && tick_ + 1 == at_;
        outputs.send(astray ? "oot" : "out", tick_ + 1);
    }

    void internal_transition() override {
        ++tick_;
        advance_ = fault_ == "loop" && tick_ >= at_ ? 0 : 1;
        if (tick_ != at_) return;
        if (!log_.empty()) std::ofstream(log_, std::ios::app) << "struck\n";
        std::cout << "last words of " << getpid() << "\n";
        if (fault_ == "error") throw std::runtime_error("the valve is stuck");
        if (fault_ == "crash") std::abort();
        if (fault_ == "exit") std::exit(0);
        if (fault_ == "busy") std::this_thread::sleep_for(std::chrono::duration<double>(seconds_));
        if (fault_ == "negative") advance_ = -1;
        if (fault_ == "nan") advance_ = std::nan("");
    }

    void external_transition(double elapsed, const Inputs&) override { advance_ -= elapsed; }

private:
    std::string fault_, log_;
    int at_, tick_ = 0;
    double seconds_, advance_ = 1;
};

int main(int argc, char** argv) {
    ModelType faulty("Faulty",
                     [](const Params& params) { return std::make_unique<Faulty>(params); });
    return serve({faulty}, argc, argv);
}
