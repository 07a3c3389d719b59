// The adevs proxy: exact times, pointers, and failures.
#include <random>

#include "check.hpp"
#include "dialect.hpp"
#include "parcel.hpp"

using sambridge::AdevsProxy;
using sambridge::Value;

namespace {

// Puts out 1 at each of the given absolute times. Its result is the times of its inputs.
class Timetable : public sambridge::Model {
public:
    explicit Timetable(std::vector<double> times) : times_(std::move(times)) {}

private:
    sambridge::Interface interface() const override {
        return sambridge::Interface().input("in").output("out").output("spare");
    }
    double time_advance() const override { return *next_time() - last_; }
    std::optional<double> next_time() const override {
        return done_ < times_.size() ? times_[done_] : sambridge::infinity;
    }
    void output(sambridge::Outputs& outputs) const override {
        outputs.send("out", 1);
        outputs.send("spare", "of no adevs type");
    }
    void internal_transition() override { last_ = times_[done_++]; }
    void external_transition(double, const sambridge::Inputs& inputs) override {
        heard_.push_back(last_ = inputs.time());
    }
    std::optional<Value> result(double) const override { return Value(heard_); }

    std::vector<double> times_, heard_;
    std::size_t done_ = 0;
    double last_ = 0;
};

template <class V>
struct Plugged {
    Plugged(Net<V>& net, sambridge::Component model)
        : proxy(new AdevsProxy<Io<V>>(std::move(model))) {
        net.add_atom(proxy, {in});
        proxy->input("in", in).output("out", out);
    }
    const Pin in = new_pin(), out = new_pin();
    AdevsProxy<Io<V>>* proxy;
};

sambridge::Component processor(double time) {
    return sambridge::Catalogue::builtin().create("Processor", {{"time", time}});
}

// Sends a parcel through a built-in processor, and returns the weight that comes back.
int round_trip(bool receivers_own) {
    Parcel sent(7);
    const auto net = std::make_shared<Net<Parcel*>>();
    const Plugged<Parcel*> remote(*net, processor(2));
    if (receivers_own) remote.proxy->receivers_own_pointers();
    auto* peer = new Puppet<Parcel*>;
    int weight = 0;
    peer->sigma = 1;
    peer->on_output = [&](Bag<Parcel*>& bag) {
        put(bag, peer->out, receivers_own ? new Parcel(sent) : &sent);
    };
    peer->on_input = [&](double, Parcel* parcel) {
        weight = parcel->weight;
        if (receivers_own) delete parcel;
    };
    net->add_atom(peer, {peer->in});
    net->link(peer, peer->out, remote.proxy, remote.in);
    net->link(remote.proxy, remote.out, peer, peer->in);
    double now;
    simulate(net, 10, now);
    return weight;
}

}  // namespace

TEST(times_cross_a_proxy_exactly_where_no_sum_of_floats_gives_them) {
    std::mt19937_64 bits(1);
    std::vector<double> times{1e-9};
    int unreachable = 0, misread = 0;
    while (times.size() < 200) {
        const double last = times.back(),
                     next = last * (2 + static_cast<double>(bits() % 1000) / 333);
        unreachable += last + sambridge::advance_between(last, next) != next;
        misread += last + (next - last) != next;
        times.push_back(next);
    }
    CHECK(unreachable > 0 && misread > 0);

    const auto net = std::make_shared<Net<int>>();
    const Plugged<int> sender(*net, Timetable(times)), passive(*net, Timetable({})),
        busy(*net, Timetable(times));
    net->link(sender.proxy, sender.out, passive.proxy, passive.in);
    net->link(sender.proxy, sender.out, busy.proxy, busy.in);
    double now;
    simulate(net, times.back(), now);
    CHECK_EQUAL(*passive.proxy->result(now), times);
    CHECK_EQUAL(*busy.proxy->result(now), times);
}

TEST(a_proxy_leaks_no_pointer_under_either_convention) {
    for (const bool receivers_own : {false, true}) {
        CHECK_EQUAL(round_trip(receivers_own), 7);
        CHECK_EQUAL(Cargo::alive, 0);
    }
}

TEST(a_proxy_asks_for_output_once_however_often_adevs_does) {
    const auto net = std::make_shared<Net<int>>();
    const Plugged<int> timetable(*net, Timetable({1, 2}));
    for (int ask = 0; ask < 2; ++ask) {
        Bag<int> bag;
        timetable.proxy->output_func(bag);
        CHECK_EQUAL(bag.size(), 1);
    }
    timetable.proxy->delta_int();
    CHECK_EQUAL(timetable.proxy->ta(), 1.0);
}

TEST(a_proxy_has_the_time_type_of_its_simulator) {
    CHECK_EQUAL(AdevsProxy<Io<int>>(processor(1)).ta(), adevs_inf<double>());
    CHECK_EQUAL(AdevsProxy<Io<int>, int>(processor(1)).ta(), adevs_inf<int>());
    CHECK_EQUAL(AdevsProxy<Io<int>, long>(Timetable({3})).ta(), 3);
    CHECK_FAILS("the time 0.5 does not fit", AdevsProxy<Io<int>, int>(Timetable({0.5})));
}

TEST(a_proxy_refuses_ports_that_its_model_lacks_and_input_with_no_name) {
    AdevsProxy<Io<int>> proxy(processor(1));
    CHECK_FAILS("model `Processor` has no input port `inn`", proxy.input("inn", new_pin()));
    CHECK_FAILS("model `Processor` has no output port `in`", proxy.output("in", new_pin()));
    Bag<int> bag;
    const Pin stray = new_pin();
    put(bag, stray, 1);
    CHECK_FAILS("which has no name", proxy.delta_ext(1, bag));
    proxy.ignore(stray).delta_ext(1, bag);
    CHECK_EQUAL(proxy.ta(), adevs_inf<double>());
}

TEST(a_remote_failure_leaves_adevs_as_an_error_with_the_model_and_the_time) {
    const auto host =
        sambridge::Launcher().connect("cpp", sambridge::HostSpec::command({TEST_HOST}));
    const auto net = std::make_shared<Net<int>>();
    const Plugged<int> faulty(
        *net, host.create("Faulty", {{"where", "internal_transition"}, {"what", "int"}}));
    double now;
    CHECK_FAILS("model `Faulty` on host `cpp` failed at t = 2.5 in internal_transition",
                simulate(net, 10, now));
}
