// Pointer payloads: each way to own them, each wrong choice that can be seen, and subclasses.
#include <any>

#include "parcel.hpp"
#include "wrap.hpp"

using sambridge::AdevsAdapter;
using sambridge::Pointers;
using sambridge::Simulator;
using sambridge::Value;

extern "C" std::size_t __sanitizer_get_current_allocated_bytes();

namespace {

// `Kind` picks the translator: one that decodes by value, or a factory, or one that is blind.
enum Kind { ByValue, Factory, Blind };

template <Kind>
struct Ticket {
    virtual ~Ticket() = default;
    virtual int price() const { return 4; }
};

template <Kind kind>
struct Express : Ticket<kind> {
    int price() const override { return 40; }
};

const Value plain = Value::record("Ticket", {}), express = Value::record("Express", {});

// It says nothing in its encoding, and so would make an object of null.
struct Signal {};

}  // namespace

template <Kind kind>
struct sambridge::Translator<Ticket<kind>> {
    static Value encode(const Ticket<kind>& ticket) {
        return kind != Blind && ticket.price() == 40 ? express : plain;
    }
    static Ticket<kind> decode(const Value&) { return {}; }
};

template <>
struct sambridge::Translator<Ticket<Factory>*> {
    static Ticket<Factory>* decode(const Value& value) {
        return value == express ? new Express<Factory> : new Ticket<Factory>;
    }
};

template <>
struct sambridge::Translator<Signal> {
    static Value encode(const Signal&) { return "signal"; }
    static Signal decode(const Value&) { return {}; }
};

// Three numbers from `new[]`.
template <>
struct sambridge::Translator<double*> {
    static Value encode(const double* point) { return std::vector<double>(point, point + 3); }
    static double* decode(const Value& value) {
        const auto list = value.decode<std::vector<double>>();
        return new double[3]{list.at(0), list.at(1), list.at(2)};
    }
    static void release(double* point) { delete[] point; }
};

namespace {

template <class V>
auto echo() {
    return std::make_shared<Echo<V>>(2);
}

// Reads its parcel again after it has passed it on, which it does `times` times.
struct Repeater : Echo<Parcel*> {
    explicit Repeater(int repeats) : Echo(1), times(repeats) {}
    void delta_int() override {
        passed_on = held->weight;
        sigma = --times > 0 ? 1 : adevs_inf<double>();
    }
    int times, passed_on = 0;
};

template <class V>
std::shared_ptr<Puppet<V>> sender_of(std::function<std::vector<V>()> messages) {
    auto model = std::make_shared<Puppet<V>>();
    model->on_input = [self = model.get()](double, V) { self->sigma = 1; };
    model->on_output = [self = model.get(), messages](Bag<V>& bag) {
        for (const V& message : messages()) put<V>(bag, self->out, message);
    };
    return model;
}

// Sends parcels 0, 1, 2 at times 1, 2, 3 to a model that returns each after 10, through proxies.
std::vector<int> through_a_slow_peer(Pointers convention) {
    const auto net = std::make_shared<Net<Parcel*>>();
    const Pin out = new_pin(), in = new_pin();
    struct Ticking : Puppet<int> {
        void delta_int() override { sigma = ++count < 3 ? 1 : adevs_inf<double>(); }
        void output_func(Bag<int>& bag) override { put(bag, out, count); }
        int count = 0;
    };
    auto* ticking = new Ticking;
    ticking->sigma = 1;
    auto* source = net->add_atom(
        new sambridge::AdevsProxy<Io<Parcel*>>(AdevsAdapter(ticking).output("out", ticking->out)),
        {});
    source->output("out", out, convention);

    std::vector<int> weights;
    auto* scale = new Puppet<int>;
    scale->on_input = [&](double, int weight) { weights.push_back(weight); };
    auto* sink = net->add_atom(
        new sambridge::AdevsProxy<Io<Parcel*>>(AdevsAdapter(scale).input("in", scale->in)), {in});
    sink->input("in", in, convention);

    auto* peer = new Puppet<Parcel*>;
    std::vector<Parcel*> held;
    peer->on_input = [&](double, Parcel* parcel) { held.push_back(parcel), peer->sigma = 10; };
    peer->on_output = [&](Bag<Parcel*>& bag) {
        for (Parcel* parcel : held) put(bag, peer->out, parcel);
        put(bag, peer->out, held.back());
    };
    net->add_atom(peer, {peer->in});
    net->link(source, out, peer, peer->in);
    net->link(peer, peer->out, sink, in);
    double now;
    simulate(net, 20, now);
    return weights;
}

}  // namespace

TEST(a_model_that_passes_a_lent_pointer_on_is_told_the_options) {
    CHECK_FAILS("call `keep_pointers()`", answer(wrap(std::make_shared<Repeater>(1)), 42));
    CHECK_FAILS("or `receivers_own_pointers()`", answer(wrap<Parcel*>(echo<std::any>()), 42));
    CHECK_FAILS("call `keep_pointers()`", answer(wrap(echo<Ticket<Factory>*>()), express));
    CHECK_EQUAL(Cargo::alive, 0);
}

TEST(a_lent_pointer_is_known_however_long_ago_it_was_lent) {
    std::vector<Parcel*> queue;
    auto model = sender_of<Parcel*>([&] { return std::vector<Parcel*>{queue.at(1000)}; });
    model->on_input = [&](double, Parcel* parcel) { queue.push_back(parcel), model->sigma = 2; };
    Simulator simulator = started(wrap(model));
    for (int i = 0; i < 2000; ++i) simulator.external_transition(1, {}, {{"in", i}});
    CHECK_FAILS("call `keep_pointers()`", simulator.output());
}

TEST(a_model_may_read_a_pointer_in_the_transition_after_it_has_passed_it_on) {
    for (const bool keep : {false, true}) {
        const auto model = std::make_shared<Repeater>(1);
        CHECK_EQUAL(
            answer(keep ? wrap(model).keep_pointers() : wrap(model).receivers_own_pointers(), 42),
            Lines{"2.0 out 42"});
        CHECK_EQUAL(model->passed_on, 42);
        CHECK_EQUAL(Cargo::alive, 0);
    }
}

TEST(a_pointer_that_is_put_out_in_two_cycles_has_to_be_kept) {
    CHECK_EQUAL(answer(wrap(std::make_shared<Repeater>(2)).keep_pointers(), 42),
                Lines{"2.0 out 42", "3.0 out 42"});
    // Its storage is never freed, because it could be a member.
    const auto model = std::make_shared<Repeater>(2);
    CHECK_FAILS("call `keep_pointers()` in place of",
                answer(wrap(model).receivers_own_pointers(), 42));
    ::operator delete(model->held);
    CHECK_EQUAL(Cargo::alive, 0);
}

TEST(a_pointer_that_is_put_out_twice_in_one_cycle_is_deleted_once) {
    const auto model = sender_of<Parcel*>([] { return std::vector<Parcel*>(2, new Parcel(7)); });
    CHECK_EQUAL(answer(AdevsAdapter(model)
                           .input("in", model->in)
                           .output("a", model->out, Pointers::ReceiverOwns)
                           .output("b", model->out, Pointers::ReceiverOwns),
                       0),
                Lines{"2.0 a 7", "2.0 b 7", "2.0 a 7", "2.0 b 7"});
    CHECK_EQUAL(Cargo::alive, 0);
}

TEST(a_model_that_deletes_its_inputs_and_puts_out_a_member_says_so_by_port) {
    static Parcel total;
    const auto scale = [] {
        auto model = sender_of<Parcel*>([] { return std::vector<Parcel*>{&total}; });
        model->on_input = [self = model.get()](double, Parcel* parcel) {
            total.weight = parcel->weight, self->sigma = 1;
            delete parcel;
        };
        return model;
    };
    const auto model = scale();
    CHECK_EQUAL(answer(AdevsAdapter(model)
                           .input("in", model->in, Pointers::ReceiverOwns)
                           .output("out", model->out),
                       7),
                Lines{"2.0 out 7"});
    CHECK_FAILS("has deleted a pointer that it received", answer(wrap(scale()), 7));
}

TEST(a_pointer_to_a_member_or_a_static_cannot_be_given_away) {
    struct Showing : Echo<Parcel*> {
        using Echo::Echo;
        void output_func(Bag<Parcel*>& bag) override { put(bag, out, &member); }
        Parcel member;
    };
    const std::string remedy = "leave out `receivers_own_pointers()`";
    CHECK_FAILS(remedy, answer(wrap(std::make_shared<Showing>(1)).receivers_own_pointers(), {}));
    const auto literal = sender_of<const char*>([] { return std::vector<const char*>{"hello"}; });
    CHECK_FAILS(remedy, answer(wrap(literal).receivers_own_pointers(), {}));
}

TEST(a_model_that_deletes_its_own_output_cannot_also_give_it_away) {
    struct Tidy : Echo<Parcel*> {
        using Echo::Echo;
        void delta_int() override { delete held, Echo::delta_int(); }
    };
    CHECK_FAILS("leave out `receivers_own_pointers()`",
                answer(wrap(std::make_shared<Tidy>(1)).receivers_own_pointers(), 7));
}

TEST(memory_stays_flat_under_both_conventions_that_delete) {
    for (const bool receivers_own : {false, true}) {
        Parcel member;
        auto model = sender_of<Parcel*>([&] { return std::vector<Parcel*>{&member}; });
        Simulator simulator =
            started(receivers_own ? wrap(echo<Parcel*>()).receivers_own_pointers() : wrap(model));
        const auto bytes_after = [&](int cycles) {
            for (int i = 0; i < cycles; ++i) {
                simulator.external_transition(1, {}, {{"in", i}});
                simulator.output();
                simulator.internal_transition();
            }
            return __sanitizer_get_current_allocated_bytes();
        };
        const std::size_t warm = bytes_after(200);
        CHECK_EQUAL(bytes_after(2000), warm);
        CHECK_EQUAL(Cargo::alive, 1);
    }
}

TEST(proxies_carry_pointers_that_adevs_models_hold_or_name_the_option) {
    for (const Pointers convention : {Pointers::Kept, Pointers::ReceiverOwns}) {
        CHECK_EQUAL(through_a_slow_peer(convention), std::vector<int>{0, 1, 2, 2});
        CHECK_EQUAL(Cargo::alive, 0);
    }
    CHECK_FAILS("call `keep_pointers()`", through_a_slow_peer(Pointers::SenderOwns));
}

TEST(a_null_pointer_crosses_as_null) {
    const Lines null{"3.0 out " + Value().to_string()};
    CHECK_EQUAL(answer(wrap(echo<const Parcel*>()), Value()), null);
    CHECK_EQUAL(answer(wrap(echo<Signal*>()).receivers_own_pointers(), Value()), null);
    CHECK_EQUAL(answer(wrap(echo<Ticket<Factory>*>()), Value()), null);
    CHECK_EQUAL(answer(wrap<Parcel>(echo<std::shared_ptr<const Cargo>>()), Value()), null);
    CHECK_EQUAL(answer(wrap(echo<const char*>()), Value()), null);
}

TEST(a_c_string_crosses_as_text_and_a_constant_one_lasts) {
    const Lines hello{"3.0 out " + Value("hello").to_string()};
    CHECK_EQUAL(answer(wrap(echo<const char*>()), "hello"), hello);
    CHECK_EQUAL(answer(wrap<const char*>(echo<std::any>()), "hello"), hello);
    CHECK_EQUAL(answer(wrap(echo<char*>()).receivers_own_pointers(), "hello"), hello);
    CHECK_FAILS("call `keep_pointers()`", answer(wrap(echo<char*>()), "hello"));
    CHECK_FAILS("null character", answer(wrap(echo<char*>()), std::string("a\0b", 3)));
}

TEST(a_translator_of_a_pointer_can_make_and_free_an_array) {
    CHECK_EQUAL(answer(wrap<double*>(echo<double*>()).receivers_own_pointers(),
                       std::vector<double>{1, 2, 3}),
                Lines{"3.0 out [1.0, 2.0, 3.0]"});
}

TEST(a_factory_builds_subclasses_behind_either_kind_of_pointer) {
    const Lines whole{"3.0 out " + express.to_string()};
    using Shared = std::shared_ptr<Ticket<Factory>>;
    CHECK_EQUAL(answer(wrap(echo<Ticket<Factory>*>()).receivers_own_pointers(), express), whole);
    CHECK_EQUAL(answer(wrap(echo<Shared>()), express), whole);
    CHECK_EQUAL(answer(wrap<Shared>(echo<std::any>()), express), whole);
}

TEST(a_subclass_is_refused_where_it_would_be_sliced) {
    const std::string remedy = "of a `sambridge::Translator<Base*>`";
    CHECK_FAILS(remedy, answer(wrap(echo<Ticket<ByValue>*>()), express));
    CHECK_FAILS(remedy, express.decode<std::shared_ptr<Ticket<ByValue>>>());
    CHECK_FAILS(remedy, Value(std::shared_ptr<Ticket<Blind>>(new Express<Blind>)));
    // Nothing is lost yet, and a receiver in another language can tell.
    CHECK_EQUAL(std::shared_ptr<Ticket<ByValue>>(new Express<ByValue>), express);
}

namespace {

struct Numbered {
    static inline int made = 0;
    int id = ++made;
    virtual ~Numbered() = default;
};
struct Urgent : Numbered {};

}  // namespace

template <>
struct sambridge::Translator<Numbered*> {
    static Value encode(const Numbered* job) { return job->id; }
    static Numbered* decode(const Value&) { return new Urgent; }
};

TEST(sending_a_subclass_constructs_nothing_in_the_senders_process) {
    CHECK_EQUAL(Value(std::shared_ptr<Numbered>(new Urgent)), Value(1));
    CHECK_EQUAL(Numbered::made, 1);
}
