// A host whose models fail in every way that C++ allows, beside the random networks.
#include <csignal>
#include <cstdio>
#include <iostream>

#include "adevs_pairs.hpp"
#include "network.hpp"
#include "savable.hpp"

using sambridge::Held;
using sambridge::Interface;
using sambridge::Outputs;
using sambridge::Params;
using sambridge::Value;

namespace {

struct Alien {};

// Fails in the function `where`, in the way `what`.
class Trap {
public:
    explicit Trap(const Params& params)
        : where_(params.get<std::string>("where")), what_(params.get<std::string>("what")) {
        pass("build");
    }

    void pass(const std::string& place) const {
        if (place != where_) return;
        if (what_ == "standard") throw std::out_of_range("no such valve");
        if (what_ == "adevs") throw adevs::exception("no such valve");
        if (what_ == "ours") throw sambridge::Error("no such valve", "open another");
        if (what_ == "literal") throw "no such valve";
        if (what_ == "string") throw std::string("no such valve");
        if (what_ == "latin1") throw std::runtime_error("d\xe9j\xe0 vu");
        if (what_ == "int") throw 42;
        if (what_ == "struct") throw Alien();
        std::cout << "said through cout\n";
        std::printf("said through printf\n");
        std::raise(SIGKILL);
    }

private:
    std::string where_, what_;
};

struct Faulty : sambridge::Model, Trap {
    using Trap::Trap;
    Interface interface() const override {
        return pass("interface"), Interface().input("in").output("out");
    }
    void initialize() override { pass("initialize"); }
    double time_advance() const override { return pass("time_advance"), 2.5; }
    void output(Outputs&) const override { pass("output"); }
    void internal_transition() override { pass("internal_transition"); }
    void external_transition(double, const sambridge::Inputs&) override {
        pass("external_transition");
    }
    void confluent_transition(const sambridge::Inputs&) override { pass("confluent_transition"); }
    std::optional<Value> result(double) const override { return pass("result"), Value("whole"); }
};

struct FaultyStepped : sambridge::Stepped, Trap {
    using Trap::Trap;
    Interface interface() const override { return Interface().input("in"); }
    void step(double, double, const Held&, Outputs&) override { pass("step"); }
};

struct FaultyContinuous : sambridge::Continuous, Trap {
    using Trap::Trap;
    Interface interface() const override { return Interface().input("in"); }
    std::vector<sambridge::State> states() const override { return {{"x", 0, 1}}; }
    void derivatives(double, sambridge::Span<const double>, const Held&,
                     sambridge::Span<double>) const override {
        pass("derivatives");
    }
    void jump(double, sambridge::Span<double>, const Held&) override { pass("jump"); }
};

auto faulty_function(const Params& params) {
    return sambridge::FunctionAdapter("in", "out", [trap = Trap(params)](const Value& value) {
        return trap.pass("call"), value;
    });
}

auto faulty_adevs(const Params& params) {
    const Trap trap(params);
    const auto net = std::make_shared<Net<Value*>>();
    auto* model = new Puppet<Value*>;
    const Pin in = new_pin();
    model->sigma = 2.5;
    model->on_input = [trap](double, Value*) { trap.pass("external_transition"); };
    model->on_output = [trap](Bag<Value*>&) { trap.pass("output"); };
    net->add_atom(model, {model->in});
    net->link(net.get(), in, model, model->in);
    return sambridge::AdevsAdapter(net).input("in", in);
}

}  // namespace

int main(int argc, char** argv) {
    // This sets up the buffer of standard output before `serve` can.
    std::cout << "starting\n";
    sambridge::ModelType faulty("Faulty", [](const Params& params) { return Faulty(params); });
    faulty.doc("Fails on request.").interface(Interface().input("in").output("out"));
    faulty.params({sambridge::Param::required("where", "string"),
                   sambridge::Param::with_default("what", "string", "int")});

    sambridge::Catalogue types = network_types();
    add_adevs_pairs(types);
    add_savables(types);
    types.with(faulty)
        .with({"FaultyFunction", faulty_function})
        .with({"FaultyAdevs", faulty_adevs});
    types.with({"FaultyStepped", [](const Params& params) {
                    return sambridge::SteppedAdapter(FaultyStepped(params), 2.5);
                }});
    types.with({"FaultyContinuous", [](const Params& params) {
                    return sambridge::ContinuousAdapter(FaultyContinuous(params),
                                                        sambridge::Method::Qss1);
                }});
    return sambridge::serve(types, argc, argv);
}
