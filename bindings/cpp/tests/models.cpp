// The model class, the three adapters, model types, and the ways to reach other models.
#include <unistd.h>

#include <atomic>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <thread>

#include "check.hpp"

using namespace sambridge;

namespace {

// Has an event one time unit after each transition, and its result is the calls that it has got.
class Diary : public Model {
    Interface interface() const override {
        return Interface().input({"a", "float", "m"}).input("b").output({"out", "float"});
    }
    void initialize() override { calls_.push_back("initialize"); }
    double time_advance() const override { return 1; }
    void output(Outputs& outputs) const override { outputs.send(0, outputs.time()); }
    void internal_transition() override { calls_.push_back("internal"); }
    void external_transition(double elapsed, const Inputs& inputs) override {
        calls_.push_back(Value::list({inputs.time(), elapsed, inputs.all("a"), inputs.last<int>(1)})
                             .to_string());
    }
    std::optional<Value> result(double) const override { return Value(calls_); }

    Lines calls_;
};

// Runs `act` in its output, once a time unit.
class Actor : public Model {
public:
    explicit Actor(std::function<void(Outputs&)> act) : act_(std::move(act)) {}

private:
    Interface interface() const override { return Interface().output({"out", "int"}); }
    double time_advance() const override { return 1; }
    void output(Outputs& outputs) const override { act_(outputs); }
    void internal_transition() override {}
    void external_transition(double, const Inputs&) override {}

    std::function<void(Outputs&)> act_;
};

// The most instances that are in a call at once, when two threads run one each.
int overlap(bool thread_safe, std::chrono::milliseconds patience) {
    std::atomic<int> inside = 0, most = 0;
    const auto linger = [&](Outputs&) {
        ++inside;
        const auto end = std::chrono::steady_clock::now() + patience;
        while (most < 2 && std::chrono::steady_clock::now() < end) {
            if (inside == 2) most = 2;
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        --inside;
    };
    ModelType type("Lingerer", [&](const Params&) { return Actor(linger); });
    const Catalogue types{thread_safe ? type.thread_safe() : type};
    Simulator first = started(types.create("Lingerer")), second = started(types.create("Lingerer"));
    std::thread other([&] { first.output(); });
    second.output();
    other.join();
    return std::max(most.load(), 1);
}

}  // namespace

TEST(a_model_gets_its_calls_with_times_and_bags) {
    Simulator diary = started(Diary());
    diary.external_transition(0.25, std::nullopt, {{"b", 7}, {"a", 1}, {"a", 2.5}, {"b", 8}});
    CHECK_EQUAL(run_until(diary, 1.25), Lines{"1.25 out 1.25"});
    diary.output();
    diary.confluent_transition({{"a", 3}});
    CHECK_EQUAL(*diary.result(3), Lines{"initialize", "[0.25, 0.25, [1.0, 2.5], 8]", "internal",
                                        "internal", "[2.25, 0.0, [3.0], null]"});
    const Port port = diary.interface().inputs().at(0);
    CHECK_EQUAL(Lines{port.name, port.type, port.unit}, Lines{"a", "float", "m"});
}

TEST(mistakes_with_ports_say_what_is_wrong) {
    const auto sending = [](const char* port, Value value) {
        started(Actor([&](Outputs& outputs) { outputs.send(port, value); })).output();
    };
    CHECK_FAILS("no output port `otu` at t = 1\n  help: ", sending("otu", 1));
    CHECK_FAILS("breaks the type of output `out: int`", sending("out", "text"));
    CHECK_FAILS("no input port `c`", started(Diary()).external_transition(0.5, {}, {{"c", 1}}));
    CHECK_FAILS("input `#1`: ", started(Diary()).external_transition(0.5, {}, {{"b", "text"}}));
    CHECK_FAILS("flaot", FunctionAdapter({"x", "flaot"}, "y", [](const Value& x) { return x; }));
    CHECK_FAILS("output must be called first", started(Diary()).internal_transition());
    CHECK_FAILS("is null", Component(std::unique_ptr<Diary>()));
}

TEST(an_error_that_a_model_has_caught_does_not_replace_a_later_one) {
    const auto act = [](Outputs& outputs) {
        CHECK_FAILS("no output port", outputs.send("missing", 1));
        throw std::logic_error("later");
    };
    CHECK_FAILS("std::logic_error: later", started(Actor(act)).output());
}

TEST(parameters_are_converted_completed_and_checked) {
    Value seen;
    const auto build = [&](const Params& params) {
        seen = Value::list({params.get<int>("count"), params.get_or("rate", 0.5)});
        return std::make_unique<Diary>();
    };
    const Catalogue types{
        {"Open", build},
        ModelType("Declared", build)
            .params({Param::with_default("count", "int", 4), Param::optional("rate", "float")}),
        ModelType("Strict", build).params({Param::required("count", "bool")})};
    types.create("Open", {{"count", 2}});
    CHECK_EQUAL(seen, Value::list({2, 0.5}));
    types.create("Declared", {{"rate", 3}});
    CHECK_EQUAL(seen, Value::list({4, 3.0}));
    CHECK_FAILS("parameter `count` is missing", types.create("Open"));
    CHECK_FAILS("no parameter `rtae`", types.create("Open", {{"count", 2}, {"rtae", 1}}));
    CHECK_FAILS("parameter `count`: ", types.create("Open", {{"count", "two"}}));
    CHECK_FAILS("the int 2 is not bool", types.create("Strict", {{"count", 2}}));
    CHECK_FAILS("there is no type `Opne`", types.create("Opne"));
}

TEST(calls_from_different_threads_take_turns_unless_the_type_is_thread_safe) {
    CHECK_EQUAL(overlap(false, std::chrono::milliseconds(100)), 1);
    CHECK_EQUAL(overlap(true, std::chrono::seconds(30)), 2);
}

TEST(a_model_may_drive_another_within_its_turn) {
    Catalogue types{{"Inner", [](const Params&) { return Diary(); }}};
    const auto act = [inner = types](Outputs& outputs) {
        outputs.send("out", started(inner.create("Inner")).output().size());
    };
    types.with({"Outer", [&](const Params&) { return Actor(act); }});
    Simulator outer = started(types.create("Outer"));
    CHECK_EQUAL(run_until(outer, 1), Lines{"1.0 out 1"});
}

TEST(stepped_code_sees_held_inputs_on_an_exact_grid_until_it_is_finished) {
    struct Steps : Stepped {
        Interface interface() const override { return Interface().input("in").output("out"); }
        void initialize() override { left = 3; }
        void step(double t, double, const Held& inputs, Outputs& outputs) override {
            --left;
            outputs.send("out", Value::list({t, inputs.get<int>("in"), inputs.all<int>("in")}));
        }
        bool finished() const override { return left == 0; }
        std::optional<Value> result(double time) const override { return Value(time + left); }
        int left = 0;
    };
    Simulator steps = started(SteppedAdapter(Steps(), 0.1));
    CHECK_EQUAL(run_until(steps, 0.1), Lines{"0.1 out [0.0, null, []]"});
    steps.external_transition(0.05, {}, {{"in", 1}, {"in", 2}});
    CHECK_EQUAL(run_until(steps, 9), Lines{"0.2 out [0.1, 2, [1, 2]]", "0.3 out [0.2, 2, []]"});
    CHECK_EQUAL(*steps.result(9), 9.0);
    CHECK_EQUAL(started(SteppedAdapter(Steps(), Grid::fraction(1, 3))).next_time(), 1.0 / 3);
    CHECK_FAILS("a step must be positive", Grid(0));
}

TEST(stepped_code_has_an_initial_output_and_chooses_its_input_timing) {
    struct Sum : Stepped {
        explicit Sum(InputTiming timing) : timing(timing) {}
        Interface interface() const override { return Interface().input("in").output("out"); }
        InputTiming input_timing() const override { return timing; }
        void initial_output(const Held&, Outputs& outputs) override { outputs.send("out", sum); }
        void step(double, double dt, const Held& inputs, Outputs& outputs) override {
            outputs.send("out", sum += dt * inputs.number_or("in", 0));
        }
        InputTiming timing;
        double sum = 0;
    };
    const auto first_step = [](InputTiming timing) {
        Simulator sum = started(SteppedAdapter(Sum(timing), 1));
        CHECK_EQUAL(run_until(sum, 0), Lines{"0.0 out 0.0"});
        sum.external_transition(0.75, {}, {{"in", 4}});
        return run_until(sum, 1);
    };
    CHECK_EQUAL(first_step(InputTiming::End), Lines{"1.0 out 4.0"});
    CHECK_EQUAL(first_step(InputTiming::Start), Lines{"1.0 out 0.0"});
    CHECK_EQUAL(first_step(InputTiming::Split), Lines{"1.0 out 1.0"});
}

TEST(a_function_answers_each_message_at_the_same_time) {
    struct Bill : Function {
        Interface interface() const override {
            return Interface().input("amount").input("price").output("cost");
        }
        void call(std::size_t port, const Value& value, const Held& inputs,
                  Answers& answers) override {
            if (port == 0)
                answers.send("cost", value.decode<double>() * inputs.number_or("price", 1));
            ++calls;
        }
        std::optional<Value> result(double) const override { return Value(calls); }
        int calls = 0;
    };
    Simulator bill = started(FunctionAdapter(Bill()));
    bill.external_transition(2, {}, {{"amount", 3}, {"price", 1.5}, {"amount", 4}});
    CHECK_EQUAL(run_until(bill, 9), Lines{"2.0 cost 4.5", "2.0 cost 6.0"});
    CHECK_EQUAL(*bill.result(9), 3);
}

TEST(continuous_code_follows_its_exact_solution_through_jumps_and_thresholds) {
    struct Decay : Continuous {
        Interface interface() const override {
            return Interface().input("dose").output("low").output("high");
        }
        std::vector<State> states() const override { return {{"x", 1, 1e-5}}; }
        void derivatives(double, Span<const double> x, const Held&,
                         Span<double> dx) const override {
            dx[0] = -x[0];
        }
        std::vector<Threshold> thresholds() const override {
            return {{"x", 0.5, Direction::Falling, "low"}, {"x", 2, Direction::Rising, "high"}};
        }
        void jump(double, Span<double> x, const Held& inputs) override {
            for (double dose : inputs.all<double>("dose")) x[0] += dose;
        }
    };
    Simulator decay = started(ContinuousAdapter(Decay(), Method::Qss2));
    const Lines halved = run_until(decay, 1);
    CHECK(halved.size() == 1 && std::abs(std::stod(halved[0]) - std::log(2)) < 1e-4);
    decay.external_transition(1 - decay.last_time(), 1, {{"dose", 2}});
    CHECK_EQUAL(run_until(decay, 2), Lines{"1.0 high 2.0"});
    const double exact = (std::exp(-1) + 2) * std::exp(-1);
    CHECK(std::abs(decay.result(2).value()["x"].decode<double>() - exact) < 1e-4);
}

TEST(continuous_code_has_its_own_output_at_each_sample) {
    struct Ramp : Continuous {
        Interface interface() const override { return Interface().input("in").output("out"); }
        std::vector<State> states() const override { return {{"x", 0, 100}}; }
        void derivatives(double, Span<const double>, const Held&, Span<double> dx) const override {
            dx[position] = 2;
        }
        void output(const Snapshot& now, Outputs& outputs) const override {
            const double held = now.inputs().number_or("in", -1);
            outputs.send("out",
                         Value::list({now.time(), now.state()[0], now.requantized().size(), held}));
        }
        std::size_t position = 0;
    };
    Ramp ramp;
    Simulator sampled = started(ContinuousAdapter(ramp, Method::Qss1, 0.5));
    CHECK_EQUAL(run_until(sampled, 0.5),
                Lines{"0.0 out [0.0, 0.0, 1, -1.0]", "0.5 out [0.5, 1.0, 1, -1.0]"});
    ramp.position = 1;
    Simulator astray = started(ContinuousAdapter(ramp, Method::Qss1));
    CHECK_FAILS("position 1 is out of range", run_until(astray, 1));
}

TEST(a_launcher_starts_hosts_and_whole_scenarios) {
    Launcher launcher;
    launcher.transport = Transport::Grpc;
    HostSpec spec = HostSpec::command({TEST_HOST});
    spec.folder = TEST_FOLDER;
    const Connection host = launcher.connect("cpp", spec);
    Simulator remote = started(host.create("Generator", {{"period", 2}, {"start", 1}}));
    CHECK_EQUAL(run_until(remote, 1), Lines{"1.0 out Job {id: 1, time: 1.0}"});
    CHECK_FAILS("no parameter `peroid`", host.create("Generator", {{"peroid", 2}}));

    const std::string frame = TEST_FOLDER "/../../../examples/efp/frame.toml";
    Simulator whole = started(launcher.load(frame, {{"generator.period", 3}}));
    CHECK_EQUAL(run_until(whole, 3).at(1), "3.0 out Job {id: 2, time: 3.0}");
}

TEST(with_a_seed_each_model_has_its_own_stream_of_rand) {
    struct Dice : Stepped {
        Interface interface() const override { return {}; }
        void step(double, double, const Held&, Outputs&) override { seen.push_back(std::rand()); }
        std::optional<Value> result(double) const override { return Value(seen); }
        std::vector<long> seen;
    };
    Launcher launcher;
    launcher.types.with({"Dice", [](const Params& params) {
                             if (params.get_or("own", false)) std::srand(5);
                             Dice dice;
                             dice.seen = {static_cast<long>(params.seed().value())};
                             return SteppedAdapter(dice, 1);
                         }});
    const auto run = [&](const std::string& models) {
        const auto path = std::filesystem::temp_directory_path() / std::to_string(getpid());
        std::ofstream(path) << "seed = 42\nmodels.b.type = 'Dice'\n" << models;
        Simulator whole = started(launcher.load(path));
        std::filesystem::remove(path);
        run_until(whole, 2);
        return whole.result(2).value();
    };
    std::srand(5);
    const Value crowd = run("models.a = { type = 'Dice', params.own = true }");
    CHECK_EQUAL(crowd["b"], run("")["b"]);
    CHECK_EQUAL(crowd["b"].decode<std::vector<long>>().at(0), 338554236813139910);
    // The program's own stream is where it was, and is the one that `a` has asked for.
    const auto own = crowd["a"].decode<std::vector<long>>();
    CHECK_EQUAL(own.at(1), std::rand());
    CHECK_EQUAL(own.at(2), std::rand());
}

TEST(a_host_that_cannot_be_had_is_an_error_with_its_name) {
    CHECK_FAILS("host `lost` could not be started",
                Launcher().connect("lost", HostSpec::command({"./no such program"})));
    HostSpec slow = HostSpec::command({"sleep", "20"});
    slow.wait = std::chrono::milliseconds(100);
    CHECK_FAILS("host `slow`", Launcher().connect("slow", slow));

    HostSpec elsewhere = HostSpec::builtin();
    elsewhere.launch = {"no-such-launcher"};
    CHECK_FAILS("`no-such-launcher`", Launcher().connect("far", elsewhere));

    ConnectOptions options;
    options.wait = std::chrono::seconds(-1);
    CHECK_FAILS("`wait` must be a number of seconds", Connection::connect("127.0.0.1:0", options));
    options.wait.reset();
    options.token_file = "no-such-token";
    CHECK_FAILS("no-such-token` cannot be read", Connection::connect("127.0.0.1:0", options));
}
