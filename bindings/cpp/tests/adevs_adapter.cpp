// The adevs adapter: payloads, times, and what it refuses.
#include <algorithm>
#include <any>

#include "parcel.hpp"
#include "wrap.hpp"

using sambridge::AdevsAdapter;
using sambridge::Simulator;
using sambridge::Value;

namespace {

// Notes all that it is told.
struct Diary : adevs::EventListener<Io<int>> {
#if SAMBRIDGE_ADEVS_PINS
    void outputEvent(Atom<int>&, Message<int>& y, double t) override { note("output", y.value, t); }
    void inputEvent(Atom<int>&, Message<int>& x, double t) override { note("input", x.value, t); }
    void stateChange(Atom<int>&, double t) override { note("state", 0, t); }
#else
    using Event = adevs::Event<Io<int>>;
    void outputEvent(Event y, double t) override { note("output", y.value.value, t); }
    // 2.x has no such function to override.
    virtual void inputEvent(Event x, double t) { note("input", x.value.value, t); }
    void stateChange(adevs::Atomic<Io<int>>*, double t) override { note("state", 0, t); }
#endif
    void note(const char* what, int value, double time) {
        lines.push_back(Value::list({what, value, time}).to_string());
    }
    Lines lines;
};

// Two levels around one echo.
std::shared_ptr<Net<int>> nested_echo(Pin in, Pin out) {
    const auto net = std::make_shared<Net<int>>();
    auto* inner = net->add_net(new Net<int>);
    auto* echo = new Echo<int>(2);
    const Pin inner_in = new_pin(), inner_out = new_pin();
    inner->add_atom(echo, {echo->in});
    inner->link(inner, inner_in, echo, echo->in);
    inner->link(echo, echo->out, inner, inner_out);
    net->link(net.get(), in, inner, inner_in);
    net->link(inner, inner_out, net.get(), out);
    return net;
}

}  // namespace

TEST(a_listener_is_told_what_adevs_alone_would_tell_it) {
    const Pin in = new_pin(), out = new_pin();
    const auto alone = std::make_shared<Diary>(), wrapped = std::make_shared<Diary>();
    const auto net = nested_echo(in, out);
    const auto simulator = simulator_of(net);
    Message<int> input(in, 7);
#if SAMBRIDGE_ADEVS_PINS
    simulator->addEventListener(alone);
    simulator->setNextTime(1);
    simulator->injectInput(input);
    simulator->execNextEvent();
#else
    simulator->addEventListener(alone.get());
    adevs::Bag<Diary::Event> inputs;
    inputs.insert({net.get(), input});
    simulator->computeNextState(inputs, 1);
#endif
    simulator->execNextEvent();
    CHECK(alone->lines.size() >= 4);

    Diary borrowed;
    AdevsAdapter adapter(nested_echo(in, out));
    adapter.input("in", in).output("out", out).add_event_listener(wrapped);
    CHECK_EQUAL(answer(adapter.add_event_listener(&borrowed), 7), Lines{"3.0 out 7"});
    CHECK_EQUAL(wrapped->lines, alone->lines);
    CHECK_EQUAL(borrowed.lines, alone->lines);
}

TEST(messages_keep_their_order_across_the_ports_of_a_network_and_of_a_proxy) {
    // Puts out what it got, in that order, odd numbers on one port and even ones on another.
    const auto net = std::make_shared<Net<int>>();
    auto* model = new Puppet<int>;
    const Pin a = new_pin(), b = new_pin(), even = new_pin(), x = new_pin(), y = new_pin();
    std::vector<int> held;
    model->on_input = [&](double, int number) { held.push_back(number), model->sigma = 1; };
    model->on_output = [&](Bag<int>& bag) {
        for (const int number : held) put(bag, number % 2 ? model->out : even, number);
    };
    net->add_atom(model, {model->in});
    for (const Pin& pin : {a, b}) net->link(net.get(), pin, model, model->in);
    net->link(model, model->out, net.get(), x);
    net->link(model, even, net.get(), y);

    sambridge::AdevsProxy<Io<int>> proxy(
        AdevsAdapter<Io<int>>(net).input("a", a).input("b", b).output("y", y).output("x", x));
    proxy.input("a", a).input("b", b).output("y", y).output("x", x);
    Bag<int> inputs, outputs;
    put(inputs, b, 1), put(inputs, a, 2), put(inputs, b, 3), put(inputs, a, 4);
    proxy.delta_ext(1, inputs);
    CHECK_EQUAL(proxy.ta(), 1.0);
    proxy.output_func(outputs);
    std::vector<int> numbers;
    for (const auto& message : outputs) numbers.push_back(message.value);
    CHECK_EQUAL(numbers, std::vector<int>{1, 2, 3, 4});
}

TEST(input_pointers_live_for_the_transition_and_no_longer) {
    Parcel kept;
    auto model = std::make_shared<Puppet<Parcel*>>();
    model->on_input = [&](double, Parcel* parcel) {
        kept.weight += parcel->weight, model->sigma = 1;
    };
    model->on_output = [&](Bag<Parcel*>& bag) { put(bag, model->out, &kept); };
    Simulator simulator = started(wrap(model));
    simulator.external_transition(1, {}, {{"in", 2}, {"in", 3}});
    CHECK_EQUAL(Cargo::alive, 1);
    CHECK_EQUAL(simulator.output().at(0).second, 5);
    simulator.confluent_transition({{"in", 4}});
    CHECK_EQUAL(Cargo::alive, 1);
    CHECK_EQUAL(run_until(simulator, 9), Lines{"3.0 out 9"});
}

TEST(input_pointers_are_freed_when_the_model_throws_or_a_later_input_is_bad) {
    for (const Value& second : {Value(1), Value("no parcel")}) {
        auto model = std::make_shared<Puppet<Parcel*>>();
        model->on_input = [](double, Parcel*) { throw std::runtime_error("jammed"); };
        CHECK_FAILS(second == Value(1) ? "jammed" : "port `in`: ",
                    started(wrap(model)).external_transition(1, {}, {{"in", 1}, {"in", second}}));
        CHECK_EQUAL(Cargo::alive, 0);
    }
}

TEST(a_model_may_take_over_pointers_and_pass_them_on) {
    auto adapter = wrap(std::make_shared<Echo<Parcel*>>(2)).receivers_own_pointers();
    CHECK_EQUAL(answer(std::move(adapter), 7), Lines{"3.0 out 7"});
    CHECK_EQUAL(Cargo::alive, 0);
}

TEST(a_port_states_its_own_type_behind_a_base_pointer_or_an_any) {
    const Lines echoed{"3.0 out 7"};
    CHECK_EQUAL(answer(wrap<Parcel>(std::make_shared<Echo<Cargo*>>(2)).receivers_own_pointers(), 7),
                echoed);
    CHECK_EQUAL(answer(wrap<Parcel>(std::make_shared<Echo<std::shared_ptr<const Cargo>>>(2)), 7),
                echoed);
    CHECK_EQUAL(answer(wrap<Parcel>(std::make_shared<Echo<std::any>>(2)), 7), echoed);
    CHECK_EQUAL(answer(wrap(std::make_shared<Echo<Value>>(2)), 7), echoed);

    auto model = std::make_shared<Echo<std::any>>(2);
    CHECK_FAILS(
        "port `out`: the adevs message is not of the type",
        answer(AdevsAdapter(model).input<int>("in", model->in).output<Parcel>("out", model->out),
               7));
}

TEST(adevs_infinity_is_passive_in_each_time_type) {
    CHECK_EQUAL(started(wrap(std::make_shared<Echo<int>>(1))).time_advance(), sambridge::infinity);
    CHECK_EQUAL(started(wrap(std::make_shared<Echo<int, int>>(1))).time_advance(),
                sambridge::infinity);
}

TEST(integer_time_works_on_whole_numbers_and_refuses_others) {
    CHECK_EQUAL(answer(wrap(std::make_shared<Echo<int, int>>(2)), 7), Lines{"3.0 out 7"});
    Simulator simulator = started(wrap(std::make_shared<Echo<int, int>>(2)));
    CHECK_FAILS("the time 1.5 does not fit adevs's integer time",
                simulator.external_transition(1.5, {}, {{"in", 7}}));
}

TEST(output_on_a_port_with_no_name_fails_unless_it_is_ignored) {
    auto model = std::make_shared<Echo<int>>(2);
    CHECK_FAILS("which has no name", answer(AdevsAdapter(model).input("in", model->in), 7));
    model = std::make_shared<Echo<int>>(2);
    CHECK_EQUAL(answer(AdevsAdapter(model).input("in", model->in).ignore(model->out), 7), Lines{});
}

TEST(a_negative_time_advance_in_adevs_is_an_error) {
    CHECK_FAILS("egative time advance", answer(wrap(std::make_shared<Echo<int>>(-0.5)), 7));
}

TEST(a_network_that_passes_input_straight_to_output_is_refused) {
    const auto net = std::make_shared<Net<int>>();
    const Pin in = new_pin(), out = new_pin();
    net->link(net.get(), in, net.get(), out);
    CHECK_FAILS("passes an input straight to an output",
                answer(AdevsAdapter(net).input("in", in).output("out", out), 7));
}

#if SAMBRIDGE_ADEVS_PINS

TEST(a_graph_is_wrapped_by_the_pins_that_lead_in_and_out) {
    const auto graph = std::make_shared<adevs::Graph<int>>();
    const auto first = std::make_shared<Echo<int>>(2), second = std::make_shared<Echo<int>>(3);
    graph->add_atomic(first);
    graph->add_atomic(second);
    graph->connect(first->in, first);
    graph->connect(first->out, second);
    CHECK_EQUAL(answer(AdevsAdapter(graph).input("in", first->in).output("out", second->out), 7),
                Lines{"6.0 out 7"});
}

#else

namespace {

// Follows adevs's convention: it copies its input, and frees its output in `gc_output`.
struct Courier : adevs::Atomic<Parcel*> {
    double ta() override { return held ? 2 : adevs_inf<double>(); }
    void output_func(adevs::Bag<Parcel*>& bag) override { bag.insert(new Parcel(*held + 1)); }
    void gc_output(adevs::Bag<Parcel*>& bag) override {
        for (Parcel* parcel : bag) delete parcel;
    }
    void delta_int() override { held.reset(); }
    void delta_ext(double, const adevs::Bag<Parcel*>& bag) override {
        held = (*bag.begin())->weight;
    }
    void delta_conf(const adevs::Bag<Parcel*>& bag) override { delta_ext(0, bag); }

    std::optional<int> held;
};

auto two_couriers() {
    const auto net = std::make_shared<adevs::SimpleDigraph<Parcel*>>();
    auto *first = new Courier, *second = new Courier;
    net->couple(net.get(), first);
    net->couple(first, second);
    net->couple(second, net.get());
    return AdevsAdapter(net).input("in").output("out");
}

}  // namespace

TEST(a_simple_digraph_has_its_output_pointers_read_before_gc_output) {
    CHECK_EQUAL(answer(two_couriers(), 7), Lines{"5.0 out 9"});
    CHECK_EQUAL(Cargo::alive, 0);
}

TEST(gc_output_runs_when_a_run_ends_between_output_and_transition) {
    {
        Simulator simulator = started(two_couriers());
        simulator.external_transition(1, {}, {{"in", 7}});
        simulator.output();
        CHECK_EQUAL(Cargo::alive, 1);
    }
    CHECK_EQUAL(Cargo::alive, 0);
}

TEST(a_part_of_a_network_is_refused) {
    adevs::SimpleDigraph<Parcel*> net;
    const std::shared_ptr<Courier> part(new Courier, [](Courier*) {});
    net.add(part.get());
    CHECK_FAILS("already part of a network", AdevsAdapter(part));
}

#endif

// 2.x has no Mealy models, and 3.x no longer has its parallel simulator.
#if !__has_include(<adevs_par_simulator.h>)

namespace {

struct Doubler : adevs::MealyAtomic<Io<int>> {
    void twice(const Bag<int>& inputs, Bag<int>& outputs) {
        for (const auto& input : inputs) put(outputs, out, 2 * input.value);
    }
#if SAMBRIDGE_ADEVS_PINS
    void external_output_func(double, const Bag<int>& x, Bag<int>& y) override { twice(x, y); }
    void confluent_output_func(const Bag<int>& x, Bag<int>& y) override { twice(x, y); }
#else
    void output_func(double, const Bag<int>& x, Bag<int>& y) override { twice(x, y); }
    void output_func(const Bag<int>& x, Bag<int>& y) override { twice(x, y); }
    void gc_output(Bag<int>&) override {}
#endif
    void output_func(Bag<int>&) override {}
    double ta() override { return adevs_inf<double>(); }
    void delta_int() override {}
    void delta_ext(double, const Bag<int>&) override {}
    void delta_conf(const Bag<int>&) override {}

    const Pin in = new_pin(), out = new_pin();
};

Lines through_a_doubler(bool shielded) {
    const auto net = std::make_shared<Net<int>>();
    const Pin in = new_pin(), out = new_pin();
    auto* echo = new Echo<int>(0);
    auto* doubler = new Doubler;
    net->add_atom(echo, {echo->in});
    net->add_atom(doubler, {doubler->in});
    net->link(net.get(), in, echo, echo->in);
    net->link(echo, echo->out, doubler, doubler->in);
    net->link(doubler, doubler->out, net.get(), out);
    if (!shielded) net->link(net.get(), in, doubler, doubler->in);
    return answer(AdevsAdapter(net).input("in", in).output("out", out), 7);
}

}  // namespace

TEST(a_mealy_model_works_inside_a_network_and_is_refused_at_a_port) {
    CHECK_EQUAL(through_a_doubler(true), Lines{"1.0 out 14"});
    CHECK_FAILS("Mealy model cannot take input from a port", through_a_doubler(false));
    CHECK_FAILS("Mealy model cannot take input from a port",
                AdevsAdapter(std::make_shared<Doubler>()));
}

#if SAMBRIDGE_ADEVS_PINS

namespace {

// Puts out the sum of its inputs.
struct Adder : Doubler {
    void external_output_func(double, const Bag<int>& inputs, Bag<int>& outputs) override {
        int sum = 0;
        for (const auto& input : inputs) sum += input.value;
        put(outputs, out, sum);
    }
};

// Every adder hears the input and the adders before it. `order` says where in memory each lies.
Lines through_adders(const std::vector<std::size_t>& order, bool loop = false) {
    std::vector<std::shared_ptr<Adder>> adders(order.size());
    for (auto& adder : adders) adder = std::make_shared<Adder>();
    std::sort(adders.begin(), adders.end());
    const auto graph = std::make_shared<adevs::Graph<int>>();
    const auto echo = std::make_shared<Echo<int>>(0);
    graph->add_atomic(echo);
    graph->connect(echo->in, echo);
    std::vector<Pin> heard{echo->out};
    for (const std::size_t place : order) {
        graph->add_atomic(adders[place]);
        for (const Pin& pin : heard) graph->connect(pin, adders[place]);
        heard.push_back(adders[place]->out);
    }
    if (loop) graph->connect(heard.back(), adders[order.front()]);
    return answer(AdevsAdapter(graph).input("in", echo->in).output("out", heard.back()), 5);
}

}  // namespace

TEST(mealy_models_that_feed_each_other_settle_wherever_they_lie_in_memory) {
    CHECK_EQUAL(through_adders({0, 1}), Lines{"1.0 out 10"});
    CHECK_EQUAL(through_adders({1, 0}), Lines{"1.0 out 10"});
    std::vector<std::size_t> order{0, 1, 2, 3};
    do {
        CHECK_EQUAL(through_adders(order), Lines{"1.0 out 40"});
        CHECK_FAILS("feed each other in a loop", through_adders(order, true));
    } while (std::next_permutation(order.begin(), order.end()));
}

#endif

#endif
