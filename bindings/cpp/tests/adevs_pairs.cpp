// Pairs of adevs models for test_adevs.py. A source puts out once, on `a` and `b`, and a sink has
// as its result what it made of that.
#include "adevs_pairs.hpp"

#include "dialect.hpp"
#include "parcel.hpp"

using sambridge::AdevsAdapter;
using sambridge::Params;
using sambridge::Value;

namespace {

struct Task {
    virtual ~Task() = default;
    virtual int cost() const = 0;
};
struct Routine : Task {
    int cost() const override { return 4; }
};
struct Urgent : Task {
    int cost() const override { return 40; }
};

}  // namespace

template <>
struct sambridge::Translator<Task*> {
    static Value encode(const Task* task) { return task->cost() == 40 ? "urgent" : "routine"; }
    static Task* decode(const Value& name) {
        if (name == "urgent") return new Urgent;
        return new Routine;
    }
};

namespace {

// Each message comes with whether it goes out on `a`.
template <class V>
sambridge::ModelType source(std::string name, std::vector<std::pair<bool, V>> messages) {
    return {std::move(name), [messages](const Params&) {
                auto* model = new Puppet<V>;
                const Pin a = new_pin(), b = new_pin();
                model->sigma = 1;
                model->on_output = [=](Bag<V>& bag) {
                    for (const auto& [on_a, value] : messages) put<V>(bag, on_a ? a : b, value);
                };
                return AdevsAdapter(model).output("a", a).output("b", b);
            }};
}

// Its ports are declared against the order of the messages. It looks at them once the run is over.
template <class V>
sambridge::ModelType sink(std::string name, Value (*look)(V)) {
    return {std::move(name), [look](const Params&) {
                auto model = std::make_unique<Puppet<V>>();
                const auto held = std::make_shared<std::vector<V>>();
                model->on_input = [held](double, V value) { held->push_back(value); };
                AdevsAdapter adapter(std::move(model));
                return adapter.input("b", new_pin())
                    .input("a", new_pin())
                    .keep_pointers()
                    .with_result([=](double) {
                        std::vector<Value> seen;
                        for (const V& value : *held) seen.push_back(look(value));
                        return Value::list(seen);
                    });
            }};
}

}  // namespace

void add_adevs_pairs(sambridge::Catalogue& types) {
    static Routine routine;
    static Urgent urgent;
    static Parcel parcel(42);
    types.with(source<int>("NumberSource", {{true, 10}, {false, 1}, {true, 2}}))
        .with(sink<int>("NumberSink", [](int number) { return Value(number); }))
        .with(source<const char*>("TextSource", {{true, "hello"}}))
        .with(sink<const char*>("TextSink", [](const char* text) { return Value(text); }))
        .with(source<Task*>("TaskSource", {{true, &routine}, {true, &urgent}}))
        .with(sink<Task*>("TaskSink", [](Task* task) { return Value(task->cost()); }))
        .with(source<Parcel*>("ParcelSource", {{true, &parcel}}))
        .with(sink<Parcel*>("ParcelSink", [](Parcel* held) { return Value(held->weight); }));
}
